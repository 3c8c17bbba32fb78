from tollgate.identity.audit.reading import AuditQuery, AuditRowView
from tollgate.identity.audit.trail import audit_trail
from tollgate.infra.api_io.models import CursorPage
from tollgate.routes import ADMIN, Request, route
from tollgate.routes.paging import journal_page


@route("GET", "/v1/admin/audit-logs", ADMIN)
def handler(request: Request, query: AuditQuery) -> CursorPage[AuditRowView]:
    """List the requests made with admin keys, refused ones included."""
    selection = query.selection(request.store)
    return journal_page(audit_trail(request.store), query, AuditRowView.of, selection)
