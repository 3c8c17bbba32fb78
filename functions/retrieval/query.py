from tollgate.assistants.public_keys.errors import discreet
from tollgate.assistants.retrieval.queries import SEARCHING, Query, Results, run_query
from tollgate.inference.caller import Caller
from tollgate.routes import Request, route


@route("POST", "/v1/query", SEARCHING)
def handler(request: Request, body: Query) -> Results:
    """Find the passages that are nearest in meaning to the terms, best first."""
    with discreet(request):
        return Results(data=run_query(request, Caller.of(request), body))
