from tollgate.identity.tenants.end_users import end_users
from tollgate.metering.limits.overrides import LimitsInForce, limits_in_force
from tollgate.routes import END_USER, Request, platform, route


@route("GET", f"{END_USER}/rate-limits", platform("rate_limits.read", on="endUserId"))
def handler(request: Request) -> LimitsInForce:
    """Get the rate limits that apply to an end user, and where they come from."""
    end_user = end_users(request.store).get(request.params["endUserId"])
    return limits_in_force(request.store, end_user.id)
