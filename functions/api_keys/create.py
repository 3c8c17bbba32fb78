from tollgate.identity.keys.schemas import IssuedKey, NewKey
from tollgate.lifecycle.keys import create_key
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/api-keys", platform("api_keys.write"), status=201)
def handler(request: Request, body: NewKey) -> IssuedKey:
    """Create a platform, end-user or public key."""
    return create_key(request.auth, body)
