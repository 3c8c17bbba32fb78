from tollgate.assistants.agents.listing import as_models
from tollgate.inference import access
from tollgate.inference.listing import usable_models
from tollgate.inference.schemas import ModelCard, ModelList
from tollgate.routes import Request, route


@route("GET", "/v1/models", access.MODELS_OR_AGENTS)
def handler(request: Request) -> ModelList:
    """List the models and agents that this key can call."""
    agents = map(ModelCard.model_validate, as_models(request.auth))
    return ModelList(data=[*usable_models(request.auth), *agents])
