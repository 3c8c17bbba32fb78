from tollgate.metering.reports.requests import RequestView, look_up
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", f"{PLATFORM}/requests/{{requestId}}", platform("logs.read"))
def handler(request: Request) -> RequestView:
    """Look up a request by its `x-request-id`, also one that was refused or that failed."""
    return look_up(request.store, request.params["requestId"])
