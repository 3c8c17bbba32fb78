"""The usage log: a row for every model call that was let through, in whichever format."""

from dataclasses import dataclass, replace
from typing import Any

from tollgate.infra.storage.journal import Excerpt, Selection, combined
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.format_1.log import UsageRow, usage_journal
from tollgate.metering.totals.counts import call_count

__all__ = ["UsageLog", "UsageRow", "usage_log"]


@dataclass(frozen=True)
class UsageLog:
    store: Store

    def read(
        self, selection: Selection[Any], limit: int, offset: int = 0, cursor: str | None = None
    ) -> Excerpt[CallRow]:
        counted = selection
        if not (selection.where or selection.start or selection.end):
            counted = replace(selection, total=lambda: self._count(selection.listing))
        excerpts: list[Excerpt[Any]] = [
            call_log(self.store).read(counted, offset + limit, cursor=cursor),
            usage_journal(self.store).read(selection, offset + limit, cursor=cursor),
        ]
        return combined(excerpts, limit, offset)

    def _count(self, listing: str | None) -> int | None:
        kind, _, name = (listing or "").partition("=")
        return call_count(
            self.store,
            end_user_id=name if kind == "user" else None,
            model=name if kind == "model" else None,
        )


def usage_log(store: Store) -> UsageLog:
    return UsageLog(store)
