from pydantic import Field

from tollgate.identity.keys.schemas import IssuedKey
from tollgate.identity.tenants.end_user_schemas import NewEndUser
from tollgate.identity.tenants.end_users import EndUser, EndUserView
from tollgate.identity.tenants.plans import cached_plans
from tollgate.lifecycle.end_users import enrol
from tollgate.routes import PLATFORM, Request, Response, platform, route


class EnrolledEndUser(EndUserView):
    api_key: IssuedKey = Field(description="A new key of theirs, with the raw key shown this once.")


@route(
    "POST",
    f"{PLATFORM}/end-users",
    platform("end_users.write"),
    status=201,
    other_replies={200: EnrolledEndUser},
)
def handler(request: Request, body: NewEndUser) -> EnrolledEndUser | Response:
    """Create an end user and a key. A known `external_id` gives 200, that user and a fresh key."""
    book = cached_plans(request.store).value
    plan_id = book.id_of(body.plan) if "plan" in body.model_fields_set else book.default_id
    fields = body.model_dump(exclude={"plan"})
    draft = EndUser(platform_id=request.store.platform_id, plan_id=plan_id, **fields)
    end_user, key = enrol(request.auth, draft)
    enrolled = EnrolledEndUser.showing(end_user, book, api_key=key)
    return enrolled if end_user.id == draft.id else Response.json(enrolled, 200)
