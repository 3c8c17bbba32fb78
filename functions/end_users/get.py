from tollgate.identity.tenants.end_users import EndUserView, end_users
from tollgate.identity.tenants.plans import cached_plans
from tollgate.routes import END_USER, Request, platform, route


@route("GET", END_USER, platform("end_users.read", on="endUserId"))
def handler(request: Request) -> EndUserView:
    """Get an end user."""
    end_user = end_users(request.store).get(request.params["endUserId"])
    return EndUserView.showing(end_user, cached_plans(request.store).value)
