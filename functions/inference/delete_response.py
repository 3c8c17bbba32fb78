from tollgate.dialects.responses.history import History
from tollgate.dialects.responses.schemas import DeletedResponse
from tollgate.inference import access
from tollgate.inference.caller import Caller
from tollgate.routes import Request, route


@route("DELETE", "/v1/responses/{id}", access.MODELS_OR_AGENTS)
def handler(request: Request) -> DeletedResponse:
    """Delete a stored response. Responses that continued it keep their whole conversation."""
    History(Caller.of(request).auth).delete(request.params["id"])
    return DeletedResponse(id=request.params["id"])
