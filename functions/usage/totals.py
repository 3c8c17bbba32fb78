from tollgate.metering.usage.api import UsageQuery, UsageReport, usage_report
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", f"{PLATFORM}/usage", platform("usage.read"))
def handler(request: Request, query: UsageQuery) -> UsageReport:
    """Add up calls, tokens and cost: by day, newest first, or by model, end user or key."""
    return usage_report(request.store, query)
