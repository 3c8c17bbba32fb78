from tollgate.assistants.agents.listing import as_model
from tollgate.assistants.agents.records import find_agent
from tollgate.base.ids import names_an_agent
from tollgate.inference import access
from tollgate.inference.caller import Caller
from tollgate.inference.listing import ModelDetails, usable_model
from tollgate.routes import Request, route


@route("GET", "/v1/models/{model+}", access.MODELS_OR_AGENTS)
def handler(request: Request) -> ModelDetails:
    """Get a model or an agent that this key can call."""
    name = request.params["model"].strip().rstrip("/")
    if names_an_agent(name):
        return ModelDetails.model_validate(as_model(find_agent(request.auth, name)))
    return usable_model(Caller.of(request).auth, name)
