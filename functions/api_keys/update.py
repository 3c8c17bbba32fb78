from tollgate.identity.keys.schemas import KeyChanges, KeyView
from tollgate.lifecycle.keys import update_key
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/api-keys/{keyId}", platform("api_keys.write", on="keyId"))
def handler(request: Request, body: KeyChanges) -> KeyView:
    """Rename, switch off or on, narrow or rebind a key. It binds the very next request."""
    return KeyView.of(update_key(request.auth, request.params["keyId"], body))
