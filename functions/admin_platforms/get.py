from tollgate.identity.tenants.platforms import PlatformView, all_platforms
from tollgate.routes import ADMIN, Request, route


@route("GET", "/v1/admin/platforms/{platformId}", ADMIN)
def handler(request: Request) -> PlatformView:
    """Get a platform."""
    return PlatformView.of(all_platforms().get(request.params["platformId"]))
