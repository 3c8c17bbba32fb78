from tollgate.identity.access.directory import update_group
from tollgate.identity.access.schemas import GroupChanges, GroupView, show_group
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/groups/{groupId}", platform("groups.write", on="groupId"))
def handler(request: Request, body: GroupChanges) -> GroupView:
    """Change a group. Its keys and members gain or lose the roles at once."""
    return show_group(
        request.store, update_group(request.auth, request.params["groupId"], body.given())
    )
