from tollgate.lifecycle.end_users import delete_end_user
from tollgate.routes import END_USER, Request, platform, route


@route("DELETE", END_USER, platform("end_users.write", on="endUserId"))
def handler(request: Request) -> None:
    """Delete an end user. Their keys stop at once, and their data is erased soon after."""
    delete_end_user(request.store, request.params["endUserId"])
