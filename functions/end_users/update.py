from typing import ClassVar

from tollgate.identity.tenants.end_users import EndUserView
from tollgate.infra.api_io.models import Changes, ExternalId, Metadata, Name
from tollgate.lifecycle.end_users import update_end_user
from tollgate.routes import END_USER, Request, platform, route


class EndUserChanges(Changes):
    nullable: ClassVar = frozenset({"display_name"})

    external_id: ExternalId | None = None
    display_name: Name | None = None
    metadata: Metadata | None = None
    is_active: bool | None = None


@route("PATCH", END_USER, platform("end_users.write", on="endUserId"))
def handler(request: Request, body: EndUserChanges) -> EndUserView:
    """Change an end user. Deactivating them stops their keys at once."""
    return EndUserView.of(update_end_user(request.auth, request.params["endUserId"], body.given()))
