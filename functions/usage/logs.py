from functools import partial

from tollgate.infra.api_io.models import CursorPage
from tollgate.metering.usage.log_api import LogQuery, LogView
from tollgate.metering.usage.logs import usage_log
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import journal_page


@route("GET", f"{PLATFORM}/logs", platform("logs.read"))
def handler(request: Request, query: LogQuery) -> CursorPage[LogView]:
    """List model calls, with their tokens, cost and price."""
    view = partial(LogView.showing, request.store)
    return journal_page(usage_log(request.store), query, view, query.selection())
