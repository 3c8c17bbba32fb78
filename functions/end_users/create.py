from pydantic import Field

from tollgate.identity.keys.schemas import IssuedKey
from tollgate.identity.tenants.end_users import EndUser, EndUserView
from tollgate.infra.api_io.models import ExternalId, Input, Metadata, Name
from tollgate.lifecycle.end_users import enrol
from tollgate.routes import PLATFORM, Request, Response, platform, route


class NewEndUser(Input):
    external_id: ExternalId = Field(description="Your own id for them, and their JWTs' `sub`.")
    display_name: Name | None = None
    metadata: Metadata = Field(default_factory=dict)
    is_active: bool = True


class EnrolledEndUser(EndUserView):
    api_key: IssuedKey


@route(
    "POST",
    f"{PLATFORM}/end-users",
    platform("end_users.write"),
    status=201,
    other_replies={200: EnrolledEndUser},
)
def handler(request: Request, body: NewEndUser) -> EnrolledEndUser | Response:
    """Create an end user and a key. A known `external_id` gives 200, that user and a fresh key."""
    draft = EndUser(platform_id=request.store.platform_id, **body.model_dump())
    end_user, key = enrol(request.auth, draft)
    enrolled = EnrolledEndUser.of(end_user, api_key=key)
    return enrolled if end_user.id == draft.id else Response.json(enrolled, 200)
