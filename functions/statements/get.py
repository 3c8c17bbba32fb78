from tollgate.metering.reports.statement_api import (
    StatementPage,
    StatementQuery,
    statement_file,
    statement_page,
)
from tollgate.metering.reports.statements import Statement
from tollgate.routes import PLATFORM, Request, Response, platform, route


@route(
    "GET",
    f"{PLATFORM}/statements/{{month}}",
    platform("usage.read"),
    other_replies={200: "text/csv"},
)
def handler(request: Request, query: StatementQuery) -> StatementPage | Response:
    """Get a month's cost and price for each end user and model. `month` is such as `2027-01`."""
    statement = Statement(request.store, request.params["month"])
    return statement_file(statement) if query.format == "csv" else statement_page(statement, query)
