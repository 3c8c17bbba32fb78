from tollgate.lifecycle.platforms import delete_platform
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM, platform("platforms.write", on="platformId"))
def handler(request: Request) -> None:
    """Delete the platform and all that it owns, for good."""
    delete_platform(request.store)
