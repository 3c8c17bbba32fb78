"""Reading the audit trail."""

from pydantic import Field

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.base.errors import NotFound
from tollgate.base.ids import Uuid
from tollgate.identity.audit.trail import AuditRow, retention
from tollgate.infra.api_io.models import CursorQuery, PeriodQuery, View
from tollgate.infra.storage.journal import Selection
from tollgate.infra.storage.store import Store


class AuditQuery(CursorQuery, PeriodQuery):
    api_key_id: Uuid | None = None
    status: int | None = Field(None, ge=100, le=599)

    def selection(self, store: Store) -> Selection[AuditRow]:
        kept_for = retention(store)
        if kept_for is None:
            raise NotFound("platform")
        return Selection(
            listing=self.api_key_id,
            start=self.start,
            end=self.end,
            where=(lambda row: row.status == self.status) if self.status else None,
            kept_since=clock.now() - kept_for,
        )


class AuditRowView(View):
    id: str
    api_key_id: str | None
    user_id: str | None
    group_id: str | None
    end_user_id: str | None
    method: str
    endpoint: str
    status: int
    ip: str
    user_agent: str | None
    request_id: str
    created_at: Timestamp
