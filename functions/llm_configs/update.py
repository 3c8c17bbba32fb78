from tollgate.catalog.provider_keys.management import edit_key
from tollgate.catalog.provider_keys.schemas import LlmConfigChanges, LlmConfigView, viewer
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/llm-configs/{configId}", platform("llm_configs.write", on="configId"))
def handler(request: Request, body: LlmConfigChanges) -> LlmConfigView:
    """Replace a provider key, make it the default, or turn it off. This binds the next call."""
    key = edit_key(request.store, request.params["configId"], body)
    return viewer(request.store)(key)
