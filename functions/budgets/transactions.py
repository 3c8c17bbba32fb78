from tollgate.infra.api_io.models import CursorPage
from tollgate.metering.billing.budget_api import BudgetTransactionView, budget_transactions
from tollgate.metering.billing.statements import LedgerQuery
from tollgate.routes import END_USER, Request, platform, route


@route("GET", f"{END_USER}/budget/transactions", platform("budget.read", on="endUserId"))
def handler(request: Request, query: LedgerQuery) -> CursorPage[BudgetTransactionView]:
    """List every change to an end user's budget, the price of each call included."""
    return budget_transactions(request.store, request.params["endUserId"], query)
