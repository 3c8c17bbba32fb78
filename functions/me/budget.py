from tollgate.metering.billing.budget_api import OwnBudgetView
from tollgate.metering.billing.budget_changes import get_budget
from tollgate.routes import Access, Request, route


@route("GET", "/v1/me/budget", Access(("end_user",), "me.read"))
def handler(request: Request) -> OwnBudgetView:
    """Get the calling end user's budget."""
    budget = get_budget(request.store, str(request.auth.end_user_id))
    return OwnBudgetView.showing(request.store, budget)
