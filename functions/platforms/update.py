from pydantic import Field

from tollgate.identity.tenants.platforms import PlatformView
from tollgate.infra.api_io.models import Changes, Metadata, Name, Slug
from tollgate.lifecycle.platforms import update_platform
from tollgate.routes import PLATFORM, Request, platform, route


class PlatformChanges(Changes):
    name: Name | None = None
    slug: Slug | None = None
    settings: Metadata | None = Field(
        None, description="Merged into the platform's settings. A null removes one."
    )


@route("PATCH", PLATFORM, platform("platforms.write", on="platformId"))
def handler(request: Request, body: PlatformChanges) -> PlatformView:
    """Change the platform's name, slug or settings."""
    return PlatformView.of(update_platform(request.auth, body.given()))
