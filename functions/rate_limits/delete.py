from tollgate.identity.tenants.end_users import end_users
from tollgate.metering.limits.overrides import remove_override
from tollgate.routes import END_USER, Request, platform, route


@route("DELETE", f"{END_USER}/rate-limits", platform("rate_limits.write", on="endUserId"))
def handler(request: Request) -> None:
    """Put an end user back on their plan's rate limits, or the platform's default."""
    end_user = end_users(request.store).get(request.params["endUserId"])
    remove_override(request.store, end_user.id)
