from functools import partial

from tollgate.identity.keys.lifecycle import revoke_key
from tollgate.lifecycle.key_limits import require_no_wider
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/api-keys/{keyId}", platform("api_keys.write", on="keyId"))
def handler(request: Request) -> None:
    """Revoke a key for good. It stays listed. A key wider than the caller's is a 403."""
    revoke_key(request.store, request.params["keyId"], partial(require_no_wider, request.auth))
