from tollgate.catalog.provider_keys.records import provider_keys
from tollgate.catalog.provider_keys.schemas import LlmConfigView, viewer
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/llm-configs/{configId}", platform("llm_configs.read", on="configId"))
def handler(request: Request) -> LlmConfigView:
    """Get a provider key's settings."""
    key = provider_keys(request.store).get(request.params["configId"])
    return viewer(request.store)(key)
