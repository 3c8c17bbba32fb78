from pydantic import Field

from tollgate.identity.tenants.platforms import PlatformView, all_platforms
from tollgate.infra.api_io.models import Changes, Name, Slug
from tollgate.routes import ADMIN, Request, route


class OperatorPlatformChanges(Changes):
    name: Name | None = Field(None, description="What the operator and the console call it.")
    slug: Slug | None = Field(None, description="A short name that no other platform has.")
    is_active: bool | None = Field(None, description="While false, none of its keys work.")
    wallet_enforced: bool | None = Field(
        None, description="Whether calls that the wallet cannot cover are refused."
    )
    self_topup: bool | None = Field(None, description="Whether it may credit its own wallet.")


@route("PATCH", "/v1/admin/platforms/{platformId}", ADMIN)
def handler(request: Request, body: OperatorPlatformChanges) -> PlatformView:
    """Change a platform. Deactivating it stops all of its keys at once."""
    platform_id = request.params["platformId"]
    return PlatformView.of(
        all_platforms().update(platform_id, lambda old: old.changed(**body.given()))
    )
