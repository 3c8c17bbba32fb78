from tollgate.identity.tenants.platforms import PlatformView, all_platforms
from tollgate.infra.api_io.models import Changes, Name, Slug
from tollgate.routes import ADMIN, Request, route


class OperatorPlatformChanges(Changes):
    name: Name | None = None
    slug: Slug | None = None
    is_active: bool | None = None
    wallet_enforced: bool | None = None
    self_topup: bool | None = None


@route("PATCH", "/v1/admin/platforms/{platformId}", ADMIN)
def handler(request: Request, body: OperatorPlatformChanges) -> PlatformView:
    """Change a platform. Deactivating it stops all of its keys at once."""
    platform_id = request.params["platformId"]
    return PlatformView.of(
        all_platforms().update(platform_id, lambda old: old.changed(**body.given()))
    )
