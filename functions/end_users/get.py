from tollgate.identity.tenants.end_users import EndUserView, end_users
from tollgate.routes import END_USER, Request, platform, route


@route("GET", END_USER, platform("end_users.read", on="endUserId"))
def handler(request: Request) -> EndUserView:
    """Get an end user."""
    return EndUserView.of(end_users(request.store).get(request.params["endUserId"]))
