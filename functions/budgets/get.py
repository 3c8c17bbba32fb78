from tollgate.metering.billing.budget_api import BudgetView
from tollgate.metering.billing.budget_changes import get_budget
from tollgate.routes import END_USER, Request, platform, route


@route("GET", f"{END_USER}/budget", platform("budget.read", on="endUserId"))
def handler(request: Request) -> BudgetView:
    """Get an end user's budget."""
    return BudgetView.showing(request.store, get_budget(request.store, request.params["endUserId"]))
