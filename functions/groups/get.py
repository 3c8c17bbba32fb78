from tollgate.identity.access.principals import groups
from tollgate.identity.access.schemas import GroupView, show_group
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/groups/{groupId}", platform("groups.read", on="groupId"))
def handler(request: Request) -> GroupView:
    """Get a group."""
    return show_group(request.store, groups(request.store).get(request.params["groupId"]))
