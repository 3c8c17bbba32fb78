from tollgate.identity.access.directory import delete_role
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/roles/{roleId}", platform("roles.write", on="roleId"))
def handler(request: Request) -> None:
    """Delete a role. Its holders lose its permissions at once."""
    delete_role(request.auth, request.params["roleId"])
