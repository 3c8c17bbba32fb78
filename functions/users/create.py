from tollgate.identity.access.directory import create_user
from tollgate.identity.access.principals import User
from tollgate.identity.access.schemas import NewUser, UserView, show_user
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/users", platform("users.write"), status=201)
def handler(request: Request, body: NewUser) -> UserView:
    """Create a user, with no permission that the caller lacks."""
    return show_user(request.store, create_user(request.auth, User(**body.model_dump())))
