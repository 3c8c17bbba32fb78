from tollgate.identity.access.directory import update_user
from tollgate.identity.access.schemas import UserChanges, UserView, show_user
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/users/{userId}", platform("users.write", on="userId"))
def handler(request: Request, body: UserChanges) -> UserView:
    """Change a user. It binds their keys and tokens at once."""
    return show_user(
        request.store, update_user(request.auth, request.params["userId"], body.given())
    )
