from tollgate.metering.billing.budget_api import BudgetView, NewBudget
from tollgate.metering.billing.budget_changes import create_budget
from tollgate.routes import END_USER, Request, platform, route


@route("POST", f"{END_USER}/budget", platform("budget.write", on="endUserId"), status=201)
def handler(request: Request, body: NewBudget) -> BudgetView:
    """Cap what an end user can spend."""
    budget = create_budget(request.store, request.params["endUserId"], body.terms())
    return BudgetView.showing(request.store, budget)
