from tollgate.identity.keys.schemas import IssuedKey, KeyName
from tollgate.lifecycle.platforms import issue_owner_key
from tollgate.routes import ADMIN, Request, route


@route("POST", "/v1/admin/platforms/{platformId}/api-keys", ADMIN, status=201)
def handler(request: Request, body: KeyName) -> IssuedKey:
    """Give a locked-out platform a new key with all of an owner's rights."""
    return issue_owner_key(request.params["platformId"], body.name or "Recovery key")
