from tollgate.identity.access.directory import create_group
from tollgate.identity.access.principals import Group
from tollgate.identity.access.schemas import GroupView, NewGroup, show_group
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/groups", platform("groups.write"), status=201)
def handler(request: Request, body: NewGroup) -> GroupView:
    """Create a group, with no permission that the caller lacks."""
    return show_group(request.store, create_group(request.auth, Group(**body.model_dump())))
