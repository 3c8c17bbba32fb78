from typing import Annotated

from pydantic import Field

from tollgate.identity.keys.schemas import IssuedKey
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input
from tollgate.lifecycle.keys import rotate_key
from tollgate.routes import PLATFORM, Request, platform, route


class Rotation(Input):
    grace_seconds: Annotated[int, Field(ge=0, le=90 * 86_400), NOT_BOOLEAN] = Field(
        0, description="How long the old key goes on working."
    )


@route(
    "POST",
    PLATFORM + "/api-keys/{keyId}/rotate",
    platform("api_keys.write", on="keyId"),
    status=201,
)
def handler(request: Request, body: Rotation) -> IssuedKey:
    """Replace a key with a new one that has the same binding, scopes and expiry."""
    return rotate_key(request.auth, request.params["keyId"], body.grace_seconds)
