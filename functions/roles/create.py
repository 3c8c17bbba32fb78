from tollgate.identity.access.directory import create_role
from tollgate.identity.access.principals import Role
from tollgate.identity.access.schemas import NewRole, RoleView, show_role
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/roles", platform("roles.write"), status=201)
def handler(request: Request, body: NewRole) -> RoleView:
    """Create a role, with no permission that the caller lacks."""
    return show_role(request.store, create_role(request.auth, Role(**body.model_dump())))
