from tollgate.metering.reports.usage import OwnUsageQuery, OwnUsageReport, own_usage_report
from tollgate.routes import Access, Request, route


@route("GET", "/v1/me/usage", Access(("end_user",), "me.read"))
def handler(request: Request, query: OwnUsageQuery) -> OwnUsageReport:
    """Add up the calling end user's own calls, tokens and price, by day or by model."""
    return own_usage_report(request.store, str(request.auth.end_user_id), query)
