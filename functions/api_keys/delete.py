from tollgate.identity.keys.lifecycle import revoke_key
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/api-keys/{keyId}", platform("api_keys.write", on="keyId"))
def handler(request: Request) -> None:
    """Revoke a key for good. It stays listed."""
    revoke_key(request.store, request.params["keyId"])
