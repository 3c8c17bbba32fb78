from tollgate.identity.tenants.plan_schemas import PlanView
from tollgate.identity.tenants.plans import plans, read_plans
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/plans/{planId}", platform("plans.read", on="planId"))
def handler(request: Request) -> PlanView:
    """Get a plan, with the number of end users who are on it."""
    plan = plans(request.store).get(request.params["planId"])
    return PlanView.showing(request.store, plan, read_plans(request.store))
