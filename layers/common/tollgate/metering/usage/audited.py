"""A platform's whole audit trail: its audit rows, and the calls whose rows stand for one."""

from dataclasses import dataclass, replace
from typing import Any

from tollgate.identity.audit.reading import AuditQuery
from tollgate.identity.audit.trail import AuditRow, audit_trail
from tollgate.identity.keys.records import api_keys
from tollgate.infra.storage.journal import Excerpt, Selection, combined
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.requests import as_audit_rows
from tollgate.metering.calls.rows import CallRow, end_user_listing, key_listing
from tollgate.metering.totals.counts import call_count


@dataclass(frozen=True)
class WholeTrail:
    store: Store
    query: AuditQuery

    def read(
        self, selection: Selection[Any], limit: int, offset: int = 0, cursor: str | None = None
    ) -> Excerpt[AuditRow]:
        excerpts: list[Excerpt[Any]] = [
            audit_trail(self.store).read(selection, offset + limit, cursor=cursor),
            call_log(self.store).read(self._of_calls(selection), offset + limit, cursor=cursor),
        ]
        page = combined(excerpts, limit, offset)
        rows = [row for row in page.rows if isinstance(row, AuditRow)]
        rows += as_audit_rows(self.store, [row for row in page.rows if isinstance(row, CallRow)])
        return replace(page, rows=sorted(rows, key=lambda row: row.id, reverse=True))

    def _of_calls(self, selection: Selection[Any]) -> Selection[CallRow]:
        """No model call is a read, so `writes_only` hides none."""
        key_id, status = self.query.api_key_id, self.query.status

        def matches(call: CallRow) -> bool:
            is_audit = call.http_status is not None and status in (None, call.http_status)
            return is_audit and key_id in (None, call.api_key_id)

        def total() -> int | None:
            if status or selection.start or selection.end:
                return None
            since = selection.kept_since
            return call_count(self.store, api_key_id=key_id, only="audited", since=since)

        listing = self._listing(key_id) if key_id else None
        return replace(selection, listing=listing, where=matches, total=total)

    def _listing(self, key_id: str) -> str | None:
        """None if nothing says whose the key was: the whole log is searched for its calls."""
        key = api_keys(self.store).find(key_id)
        if key:
            return end_user_listing(key.end_user_id) if key.end_user_id else key_listing(key_id)
        if call_log(self.store).newest(1, key_listing(key_id)):
            return key_listing(key_id)
        owners = [row.end_user_id for row in audit_trail(self.store).newest(1, key_id)]
        return end_user_listing(owners[0]) if owners and owners[0] else None
