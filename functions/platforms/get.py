from tollgate.identity.tenants.platforms import PlatformView, all_platforms
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM, platform("platforms.read", on="platformId"))
def handler(request: Request) -> PlatformView:
    """Get the platform."""
    return PlatformView.of(all_platforms().get(request.store.platform_id))
