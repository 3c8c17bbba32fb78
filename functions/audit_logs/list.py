from tollgate.identity.audit.reading import AuditQuery, AuditRowView
from tollgate.infra.api_io.models import CursorPage
from tollgate.metering.usage.audited import WholeTrail
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import journal_page


@route("GET", f"{PLATFORM}/audit-logs", platform("audit_logs.read"))
def handler(request: Request, query: AuditQuery) -> CursorPage[AuditRowView]:
    """List the requests made with this platform's credentials, refused ones included."""
    selection = query.selection(request.store)
    return journal_page(WholeTrail(request.store, query), query, AuditRowView.of, selection)
