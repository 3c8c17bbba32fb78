from tollgate.metering.limits.overrides import LimitsInForce, limits_in_force
from tollgate.routes import Access, Request, route


@route("GET", "/v1/me/rate-limits", Access(("end_user",), "me.read"))
def handler(request: Request) -> LimitsInForce:
    """Get the rate limits that apply to the calling end user."""
    return limits_in_force(request.store, str(request.auth.end_user_id))
