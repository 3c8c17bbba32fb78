from tollgate.identity.keys.admin import issue_admin_key
from tollgate.identity.keys.schemas import IssuedKey, KeyName
from tollgate.routes import ADMIN, Request, route


@route("POST", "/v1/admin/api-keys", ADMIN, status=201)
def handler(request: Request, body: KeyName) -> IssuedKey:
    """Create an admin key."""
    return issue_admin_key(body.name)
