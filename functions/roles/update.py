from tollgate.identity.access.directory import update_role
from tollgate.identity.access.schemas import RoleChanges, RoleView, show_role
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/roles/{roleId}", platform("roles.write", on="roleId"))
def handler(request: Request, body: RoleChanges) -> RoleView:
    """Change a role. Its holders gain or lose the permissions at once."""
    return show_role(
        request.store, update_role(request.auth, request.params["roleId"], body.given())
    )
