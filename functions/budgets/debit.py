from tollgate.base.money import to_nano
from tollgate.metering.billing.budget_api import BudgetAmount, BudgetView
from tollgate.metering.billing.budget_changes import debit_budget
from tollgate.metering.billing.idempotency import Receipt
from tollgate.routes import END_USER, Request, platform, route


@route("POST", f"{END_USER}/budget/debit", platform("budget.write", on="endUserId"))
def handler(request: Request, body: BudgetAmount) -> BudgetView:
    """Charge a budget by hand. An `Idempotency-Key` header makes it safe to repeat."""
    store, amount, receipt = request.store, to_nano(body.amount_usd), Receipt.of(request, body)
    budget = debit_budget(store, request.params["endUserId"], amount, body.reason, receipt)
    return BudgetView.showing(store, budget)
