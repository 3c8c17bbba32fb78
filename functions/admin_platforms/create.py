from pydantic import Field

from tollgate.identity.keys.schemas import IssuedKey
from tollgate.identity.tenants.platforms import PlatformView
from tollgate.infra.api_io.models import Input, Metadata, Name, Slug
from tollgate.lifecycle.platforms import create_platform
from tollgate.routes import ADMIN, Request, route


class NewPlatform(Input):
    name: Name = Field(description="What the operator and the console call it.")
    slug: Slug | None = Field(None, description="Made from the name if left out.")
    is_active: bool = Field(True, description="While false, none of its keys work.")
    wallet_enforced: bool = Field(True, description="Refuse calls that the wallet cannot cover.")
    self_topup: bool = Field(True, description="Let the platform credit its own wallet.")
    settings: Metadata | None = Field(
        None, description="Its first settings, such as `fit_output_to_budget`."
    )


class CreatedPlatform(PlatformView):
    api_key: IssuedKey = Field(description="Its first key, which has all of an owner's rights.")


@route("POST", "/v1/admin/platforms", ADMIN, status=201)
def handler(request: Request, body: NewPlatform) -> CreatedPlatform:
    """Create a platform and its first key."""
    platform, key = create_platform(**body.model_dump())
    return CreatedPlatform.of(platform, api_key=key)
