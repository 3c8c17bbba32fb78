from tollgate.identity.access.principals import users
from tollgate.identity.access.schemas import UserView, show_user
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/users/{userId}", platform("users.read", on="userId"))
def handler(request: Request) -> UserView:
    """Get a user."""
    return show_user(request.store, users(request.store).get(request.params["userId"]))
