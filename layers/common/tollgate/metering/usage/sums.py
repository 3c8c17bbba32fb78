"""Usage over any stretch of time: whole days from their totals, the rest from the log itself."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Literal

from tollgate.base import clock
from tollgate.base.concurrency import in_parallel
from tollgate.base.errors import Invalid
from tollgate.base.ids import first_id_at
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.metering.usage.logs import LOG_SHARDS, usage_log
from tollgate.metering.usage.totals import (
    COUNTERS,
    TALLIED,
    Breakdown,
    counts_of,
    still_untallied,
    total_key,
    totals_partition,
)

GroupBy = Literal["day", "model", "end_user", "api_key"]
# A total's key, and its counters.
_Part = tuple[str, dict[str, int]]

_EARLIEST, _LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)
# Of one shard: the most rows to add up, and how many tallied ones show that the stream is level.
_MOST_ROWS, _LEVEL_AFTER = 2_000, 25
_ATTEMPTS = 3


def sum_usage(
    store: Store, start: datetime | None, end: datetime | None, group_by: GroupBy
) -> dict[str, Counter[str]]:
    """By group. Calls without an end user, or without a key, are in the group ""."""
    breakdown: Breakdown = "model" if group_by in ("day", "model") else "caller"
    low, high = (
        min(max(edge, _EARLIEST), _LATEST) for edge in (start or _EARLIEST, end or _LATEST)
    )
    # The rest of today is empty, so today's total will do.
    high = _next_midnight(high) if high >= clock.now() else high
    shards = [_Shard(store, index, breakdown) for index in range(LOG_SHARDS)]
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for parts in in_parallel(lambda shard: shard.parts(low, high), shards):
        for key, counts in parts:
            groups[_group(key, group_by)].update(counts)
    return groups


@dataclass(frozen=True)
class _Shard:
    store: Store
    index: int
    breakdown: Breakdown

    @property
    def _partition(self) -> str:
        return usage_log(self.store).partitions()[self.index]

    def parts(self, start: datetime, end: datetime) -> list[_Part]:
        first, last = _next_midnight(start), _midnight(end)
        if first >= last:
            return self._part_of_day(start, end)
        return [
            *self._part_of_day(start, first),
            *self._whole_days(first, last),
            *self._part_of_day(last, end),
        ]

    def _part_of_day(self, start: datetime, end: datetime) -> list[_Part]:
        items = list(islice(self._rows(start, end, 500), _MOST_ROWS + 1)) if start < end else []
        if len(items) > _MOST_ROWS:
            raise Invalid(
                "to" if start == _midnight(start) else "from",
                "Too many calls to add up part of a day. Give `from` and `to` as bare dates.",
            )
        return self._parts_of(items)

    def _whole_days(self, start: datetime, end: datetime) -> list[_Part]:
        days = (f"{self.breakdown}#{start.date()}", f"{self.breakdown}#{end.date()}")
        for _ in range(_ATTEMPTS):
            waiting = list(self._untallied(start, end))
            totals = list(self.store.query(totals_partition(self.index), between=days))
            # One that was tallied meanwhile may or may not be in the totals that were read.
            still_waiting = still_untallied(self.store, self._partition, waiting)
            if len(still_waiting) == len(waiting):
                break
        tallied = [(item["sk"], {name: item[name] for name in COUNTERS}) for item in totals]
        return tallied + self._parts_of(still_waiting)

    def _untallied(self, start: datetime, end: datetime) -> Iterator[Item]:
        tallied = 0
        for item in islice(self._rows(start, end, 2 * _LEVEL_AFTER), _MOST_ROWS):
            if TALLIED not in item:
                yield item
            elif (tallied := tallied + 1) == _LEVEL_AFTER:
                return

    def _rows(self, start: datetime, end: datetime, batch: int) -> Iterator[Item]:
        between = (first_id_at(start), first_id_at(end))
        return self.store.query(self._partition, between=between, descending=True, batch=batch)

    def _parts_of(self, items: Iterable[Item]) -> list[_Part]:
        rows = map(usage_log(self.store).decode, items)
        return [(total_key(row, self.breakdown), counts_of(row)) for row in rows]


def _group(key: str, group_by: GroupBy) -> str:
    _, day, name = key.split("#", 2)
    end_user_id, _, api_key_id = name.partition("/")
    return {"day": day, "model": name, "end_user": end_user_id, "api_key": api_key_id}[group_by]


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _next_midnight(moment: datetime) -> datetime:
    """The moment itself, if it is one."""
    return _midnight(moment - timedelta(microseconds=1)) + timedelta(days=1)
