from tollgate.base.ids import names_an_agent
from tollgate.dialects.responses.answering import answer
from tollgate.dialects.responses.schemas import ResponseObject, ResponseRequest
from tollgate.inference import access
from tollgate.inference.caller import Caller
from tollgate.routes import Request, Response, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "POST",
    "/v1/responses",
    access.MODELS_OR_AGENTS,
    max_body_bytes=LARGEST_BODY_BYTES,
    other_replies={200: "text/event-stream"},
)
def handler(request: Request, body: ResponseRequest) -> ResponseObject | Response:
    """Get a response from a chat model or an agent, in OpenAI's format, streamed or not."""
    if not names_an_agent(body.model):
        request.auth.rights.require("models.use", body.model)
    return answer(Caller.of(request), body, request.base_url)
