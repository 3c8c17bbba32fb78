from pydantic import Field

from tollgate.identity.tenants.platforms import PlatformView
from tollgate.identity.tenants.settings import plan_terms_among
from tollgate.infra.api_io.models import Changes, Metadata, Name, Slug
from tollgate.lifecycle.platforms import update_platform
from tollgate.routes import PLATFORM, Request, platform, route


class PlatformChanges(Changes):
    name: Name | None = Field(None, description="What the operator and the console call it.")
    slug: Slug | None = Field(None, description="A short name that no other platform has.")
    settings: Metadata | None = Field(
        None, description="Merged into the platform's settings. A null removes one."
    )


@route("PATCH", PLATFORM, platform("platforms.write", on="platformId"))
def handler(request: Request, body: PlatformChanges) -> PlatformView:
    """Change the platform's name, slug or settings."""
    if ignored := plan_terms_among(body.settings or {}):
        request.reply_headers["tollgate-warning"] = (
            f"Stored, but with no effect: settings.{', settings.'.join(ignored)}. "
            f"Markup, models and alerts are set on plans: POST {PLATFORM}/plans."
        )
    return PlatformView.of(update_platform(request.auth, body.given()))
