from tollgate.identity.access.principals import roles
from tollgate.identity.access.schemas import RoleView, show_role
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/roles/{roleId}", platform("roles.read", on="roleId"))
def handler(request: Request) -> RoleView:
    """Get a role."""
    return show_role(request.store, roles(request.store).get(request.params["roleId"]))
