from tollgate.identity.keys.lifecycle import revoke_key
from tollgate.routes import ADMIN, Request, route


@route("DELETE", "/v1/admin/api-keys/{keyId}", ADMIN)
def handler(request: Request) -> None:
    """Revoke an admin key for good."""
    revoke_key(request.store, request.params["keyId"])
