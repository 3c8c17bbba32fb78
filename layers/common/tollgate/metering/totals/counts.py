"""How many call rows a list has, for its `total`. The rows' own partitions keep no count."""

from datetime import datetime
from typing import Literal

from tollgate.base.errors import Invalid
from tollgate.infra.storage.store import Store
from tollgate.metering.totals.questions import Question, answer
from tollgate.metering.totals.snapshot import Snapshot, from_snapshot
from tollgate.metering.totals.sums import total_of
from tollgate.metering.totals.views import Column

Only = Literal["charged", "debits", "audited"]


def call_count(
    store: Store,
    *,
    end_user_id: str | None = None,
    model: str | None = None,
    api_key_id: str | None = None,
    only: Only | None = None,
    since: datetime | None = None,
) -> int | None:
    """Rows of format 2. None if the totals cannot tell, or not cheaply."""
    given: dict[Column, str | None] = {
        "end_user_id": end_user_id,
        "api_key_id": api_key_id,
        "model": model,
    }
    where = {column: value for column, value in given.items() if value}
    if where.keys() == {"api_key_id", "model"}:
        return None

    def count(totals: Snapshot) -> int | None:
        sums = answer(totals, Question(next(iter(where), "day"), where, since))
        found: int = getattr(total_of(sums.values()), only or "logged")
        return found if totals.is_complete else None

    try:
        return from_snapshot(store, count)
    except Invalid:
        return None
