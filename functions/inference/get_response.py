from tollgate.base.errors import Invalid
from tollgate.dialects.responses.history import History
from tollgate.dialects.responses.schemas import ResponseObject
from tollgate.inference import access
from tollgate.inference.caller import Caller
from tollgate.routes import Request, Response, route


@route("GET", "/v1/responses/{id}", access.MODELS_OR_AGENTS)
def handler(request: Request) -> ResponseObject | Response:
    """Get a stored response. Only the end user, user or group that made it can."""
    if request.query.get("stream", "").lower() == "true":
        raise Invalid("stream", "A stored response cannot be streamed again. Leave out `stream`.")
    return Response.json(History(Caller.of(request).auth).response(request.params["id"]))
