from pydantic import Field

from tollgate.identity.keys.schemas import IssuedKey
from tollgate.identity.tenants.platforms import PlatformView
from tollgate.infra.api_io.models import Input, Name, Slug
from tollgate.lifecycle.platforms import create_platform
from tollgate.routes import ADMIN, Request, route


class NewPlatform(Input):
    name: Name
    slug: Slug | None = Field(None, description="Made from the name if left out.")
    is_active: bool = True
    wallet_enforced: bool = Field(True, description="Refuse calls that the wallet cannot cover.")
    self_topup: bool = Field(True, description="Let the platform credit its own wallet.")


class CreatedPlatform(PlatformView):
    api_key: IssuedKey


@route("POST", "/v1/admin/platforms", ADMIN, status=201)
def handler(request: Request, body: NewPlatform) -> CreatedPlatform:
    """Create a platform and its first key."""
    platform, key = create_platform(**body.model_dump())
    return CreatedPlatform.of(platform, api_key=key)
