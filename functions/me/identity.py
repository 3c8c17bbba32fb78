from typing import Literal

from pydantic import Field

from tollgate.infra.api_io.models import View
from tollgate.routes import IDENTITY_ONLY, Access, Request, route


class Identity(View):
    platform_id: str
    end_user_id: str | None
    key_type: Literal["platform", "end_user"]
    scopes: list[str]
    key_id: str | None = Field(description="Null for a JWT.")
    user_id: str | None
    group_id: str | None
    permissions: list[str] = Field(description="What the principal holds and the scopes allow.")


@route("GET", "/v1/me", Access(("platform", "end_user"), IDENTITY_ONLY))
def handler(request: Request) -> Identity:
    """Tell who the credential stands for, whatever its scopes."""
    auth = request.auth
    return Identity.model_validate(vars(auth) | {"permissions": sorted(auth.rights.granted)})
