from tollgate.identity.tenants.plan_changes import update_plan
from tollgate.identity.tenants.plan_schemas import PlanChanges, PlanView
from tollgate.identity.tenants.plans import read_plans
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/plans/{planId}", platform("plans.write", on="planId"))
def handler(request: Request, body: PlanChanges) -> PlanView:
    """Change a plan. It binds every member's next call. `budget` and `rate_limits` are merged."""
    plan = update_plan(request.store, request.params["planId"], body)
    return PlanView.showing(request.store, plan, read_plans(request.store))
