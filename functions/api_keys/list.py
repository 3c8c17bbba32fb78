from pydantic import Field

from tollgate.base.ids import Uuid
from tollgate.identity.keys.records import api_keys
from tollgate.identity.keys.schemas import KeyView, PlatformKeyType
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page

PERMISSION = "api_keys.read"


class KeyQuery(PageQuery):
    type: PlatformKeyType = Field("platform", description="Only keys of this type are listed.")
    end_user_id: Uuid | None = Field(None, description="This end user's keys, whatever `type` is.")


@route("GET", f"{PLATFORM}/api-keys", platform(PERMISSION, narrowed=True))
def handler(request: Request, query: KeyQuery) -> Page[KeyView]:
    """List keys of one type, revoked ones included."""
    listing = query.end_user_id or query.type
    rights = request.auth.rights
    return scoped_page(api_keys(request.store), query, KeyView.of, rights, PERMISSION, listing)
