from tollgate.identity.access.principals import users
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/users/{userId}", platform("users.write", on="userId"))
def handler(request: Request) -> None:
    """Delete a user. Their keys and tokens stop at once."""
    users(request.store).delete(request.params["userId"])
