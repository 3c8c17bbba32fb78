from tollgate.catalog.provider_keys.checking import check_key
from tollgate.catalog.provider_keys.schemas import KeyCheck
from tollgate.routes import PLATFORM, Request, platform, route

ACCESS = platform("llm_configs.write", on="configId")


@route("POST", PLATFORM + "/llm-configs/{configId}/test", ACCESS)
def handler(request: Request) -> KeyCheck:
    """Ask the provider whether the key works. This calls no model and costs nothing."""
    return check_key(request.store, request.params["configId"])
