from functools import partial

from tollgate.identity.access.principals import groups
from tollgate.identity.access.schemas import GroupView, show_group
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page


@route("GET", f"{PLATFORM}/groups", platform("groups.read", narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[GroupView]:
    """List groups."""
    show = partial(show_group, request.store)
    return scoped_page(groups(request.store), query, show, request.auth.rights, "groups.read")
