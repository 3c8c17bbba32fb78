from tollgate.identity.keys.records import api_keys
from tollgate.identity.keys.schemas import KeyView
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/api-keys/{keyId}", platform("api_keys.read", on="keyId"))
def handler(request: Request) -> KeyView:
    """Get a key of any type. The raw key is never shown again."""
    return KeyView.of(api_keys(request.store).get(request.params["keyId"]))
