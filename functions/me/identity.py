from typing import Literal

from pydantic import Field

from tollgate.infra.api_io.models import View
from tollgate.routes import IDENTITY_ONLY, Access, Request, route


class Identity(View):
    platform_id: str = Field(description="The platform that the credential belongs to.")
    end_user_id: str | None = Field(description="The end user whom it stands for, if any.")
    key_type: Literal["platform", "end_user"] = Field(
        description="A JWT has the type that its subject's keys have."
    )
    scopes: list[str] = Field(description="What narrows it. Empty if nothing does.")
    key_id: str | None = Field(description="Null for a JWT.")
    user_id: str | None = Field(description="The user whom a platform key or JWT is bound to.")
    group_id: str | None = Field(description="The group that a platform key is bound to.")
    permissions: list[str] = Field(description="What the principal holds and the scopes allow.")


@route("GET", "/v1/me", Access(("platform", "end_user"), IDENTITY_ONLY))
def handler(request: Request) -> Identity:
    """Tell who the credential stands for, whatever its scopes."""
    auth = request.auth
    return Identity.model_validate(vars(auth) | {"permissions": sorted(auth.rights.granted)})
