from tollgate.identity.tenants.plan_changes import delete_plan
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/plans/{planId}", platform("plans.write", on="planId"))
def handler(request: Request) -> None:
    """Delete a plan. It is a 409 while any end user is on it."""
    delete_plan(request.store, request.params["planId"])
