from tollgate.identity.tenants.plan_schemas import PlanView
from tollgate.identity.tenants.plans import read_plans
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import page_among

PERMISSION = "plans.read"


@route("GET", f"{PLATFORM}/plans", platform(PERMISSION, narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[PlanView]:
    """List plans."""
    book, rights = read_plans(request.store), request.auth.rights
    visible = [plan for plan in book.by_id.values() if rights.allows(PERMISSION, plan.id)]
    return page_among(visible, query, lambda plan: PlanView.showing(request.store, plan, book))
