from tollgate.catalog.provider_keys.management import remove_key
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/llm-configs/{configId}", platform("llm_configs.write", on="configId"))
def handler(request: Request) -> None:
    """Delete a provider key. No later call uses it."""
    remove_key(request.store, request.params["configId"])
