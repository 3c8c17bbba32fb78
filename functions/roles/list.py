from functools import partial

from tollgate.identity.access.principals import roles
from tollgate.identity.access.schemas import RoleView, show_role
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page


@route("GET", f"{PLATFORM}/roles", platform("roles.read", narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[RoleView]:
    """List roles."""
    show = partial(show_role, request.store)
    return scoped_page(roles(request.store), query, show, request.auth.rights, "roles.read")
