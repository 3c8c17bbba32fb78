from tollgate.metering.billing.budget_api import BudgetChanges, BudgetView
from tollgate.metering.billing.budget_changes import update_budget
from tollgate.metering.billing.idempotency import Receipt
from tollgate.routes import END_USER, Request, platform, route


@route("PATCH", f"{END_USER}/budget", platform("budget.write", on="endUserId"))
def handler(request: Request, body: BudgetChanges) -> BudgetView:
    """Change, suspend or resume a budget. An `Idempotency-Key` header makes it safe to repeat."""
    store, receipt = request.store, Receipt.of(request, body)
    budget = update_budget(store, request.params["endUserId"], body.terms(), body.reason, receipt)
    return BudgetView.showing(store, budget)
