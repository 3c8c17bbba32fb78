from tollgate.assistants.agents.listing import as_models
from tollgate.inference import access
from tollgate.inference.caller import Caller
from tollgate.inference.listing import ModelDetails, ModelsQuery, UsableModels, usable_models
from tollgate.routes import Request, route


@route("GET", "/v1/models", access.MODELS_OR_AGENTS)
def handler(request: Request, query: ModelsQuery) -> UsableModels:
    """List the models and agents that this key can call."""
    auth = Caller.of(request).auth
    agents = map(ModelDetails.model_validate, as_models(auth))
    return UsableModels.among([*usable_models(auth), *agents], query)
