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

_READS = ("GET", "HEAD", "OPTIONS")


class AuditQuery(CursorQuery, PeriodQuery):
    api_key_id: Uuid | None = Field(None, description="Only requests made with this key.")
    status: int | None = Field(
        None, ge=100, le=599, description="Only requests that got this HTTP status."
    )
    writes_only: bool = Field(False, description="Leave out reads: `GET`, `HEAD` and `OPTIONS`.")

    def _matches(self, row: AuditRow) -> bool:
        return self.status in (None, row.status) and not (self.writes_only and row.method in _READS)

    def selection(self, store: Store) -> Selection[AuditRow]:
        kept_for = retention(store)
        if kept_for is None:
            raise NotFound("platform")
        return Selection(
            listing=self.api_key_id,
            start=self.start,
            end=self.end,
            where=self._matches if self.status or self.writes_only else None,
            kept_since=clock.now() - kept_for,
        )


class AuditRowView(View):
    id: str = Field(description="Ids sort by time, and serve as cursors.")
    api_key_id: str | None = Field(description="Null for a request made with a JWT.")
    user_id: str | None = Field(description="The user whom the key is bound to, if any.")
    group_id: str | None = Field(description="The group that the key is bound to, if any.")
    end_user_id: str | None = Field(description="The end user whom the request was made for.")
    method: str = Field(description="The HTTP method.")
    endpoint: str = Field(description="The path, without its query, and with any key cut short.")
    status: int = Field(description="The reply's HTTP status. 504 if its function was killed.")
    error_code: str | None = Field(description="The error's `code`, if the request was refused.")
    ip: str = Field(description="The address that API Gateway saw.")
    user_agent: str | None = Field(description="The first 256 characters of that header.")
    request_id: str = Field(description="The reply's `x-request-id`.")
    created_at: Timestamp = Field(description="When the request ended.")
