from tollgate.assistants.agents.answers import Answer, Question, answer
from tollgate.assistants.public_keys.errors import discreet
from tollgate.assistants.retrieval.queries import SEARCHING
from tollgate.routes import Request, route


@route("POST", "/v1/answer", SEARCHING)
def handler(request: Request, body: Question) -> Answer:
    """Search as /v1/query does, and have a model or an agent answer from what is found."""
    with discreet(request):
        return answer(request, body)
