from tollgate.catalog.provider_keys.management import add_key
from tollgate.catalog.provider_keys.schemas import LlmConfigView, NewLlmConfig
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", PLATFORM + "/llm-configs", platform("llm_configs.write"), status=201)
def handler(request: Request, body: NewLlmConfig) -> LlmConfigView:
    """Store a provider key. It is encrypted, and never shown again."""
    return LlmConfigView.of(add_key(request.store, body), is_default=body.is_default)
