from tollgate.metering.reports.usage import UsageQuery, UsageReport, usage_report
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", f"{PLATFORM}/usage", platform("usage.read"))
def handler(request: Request, query: UsageQuery) -> UsageReport:
    """Add up calls, tokens, cost and price: by day, model, end user, key or tag."""
    return usage_report(request.store, query)
