from functools import partial

from tollgate.identity.access.principals import users
from tollgate.identity.access.schemas import UserView, show_user
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page


@route("GET", f"{PLATFORM}/users", platform("users.read", narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[UserView]:
    """List users."""
    show = partial(show_user, request.store)
    return scoped_page(users(request.store), query, show, request.auth.rights, "users.read")
