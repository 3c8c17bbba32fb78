from tollgate.identity.access.directory import delete_group
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/groups/{groupId}", platform("groups.write", on="groupId"))
def handler(request: Request) -> None:
    """Delete a group. Its keys stop, and its members lose its roles, at once."""
    delete_group(request.auth, request.params["groupId"])
