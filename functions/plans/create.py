from tollgate.identity.tenants.plan_changes import create_plan
from tollgate.identity.tenants.plan_schemas import NewPlan, PlanView
from tollgate.identity.tenants.plans import read_plans
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/plans", platform("plans.write"), status=201)
def handler(request: Request, body: NewPlan) -> PlanView:
    """Create a plan: a budget, rate limits, models, a markup and alerts for many end users."""
    plan = create_plan(request.store, body)
    return PlanView.showing(request.store, plan, read_plans(request.store))
