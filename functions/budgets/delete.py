from tollgate.metering.billing.budget_changes import delete_budget
from tollgate.routes import END_USER, Request, platform, route


@route("DELETE", f"{END_USER}/budget", platform("budget.write", on="endUserId"))
def handler(request: Request) -> None:
    """Lift an end user's cap. The budget's transactions stay listed."""
    delete_budget(request.store, request.params["endUserId"])
