"""What the calls of format 1 add to a report, until a rebuild moves them into format 2's totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from tollgate.base.concurrency import in_parallel
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.rows import end_user_listing
from tollgate.metering.format_1.log import LOG_SHARDS, usage_journal
from tollgate.metering.format_1.totals import (
    COUNTERS,
    TALLIED,
    Breakdown,
    still_untallied,
    totals_partition,
)
from tollgate.metering.totals.questions import Question
from tollgate.metering.totals.snapshot import Snapshot
from tollgate.metering.totals.spans import MOST_ROWS_OF_A_DAY, Span
from tollgate.metering.totals.sums import Counts, Sums, add_into
from tollgate.metering.totals.views import Group, Grouped, grouped

# Of one shard: the most rows to look at, and how many tallied ones show that the stream is level.
_MOST_ROWS, _LEVEL_AFTER = 2_000, 25
_ATTEMPTS = 3


def format_1_answer(totals: Snapshot, question: Question) -> Sums:
    if question.view.is_tagged:
        return {}
    whole, parts = Span.of(question.start, question.end).split()
    rest = whole and not_taken_over(totals, whole)
    if end_user_id := question.where.get("end_user_id"):
        # No total of format 1 has both end user and model.
        spans = [*parts, rest] if rest else parts
        found = (row_by_row(totals.store, span, end_user_id) for span in spans)
        return add_into({}, question.among(chain.from_iterable(found)))
    days, edges = rest.split() if rest else (None, [])
    breakdown: Breakdown = "model" if question.by in ("day", "model") else "caller"
    shards = [_Shard(totals.store, index, breakdown) for index in range(LOG_SHARDS)]
    sums: Sums = {}
    for groups in in_parallel(lambda shard: shard.groups(days, [*parts, *edges]), shards):
        add_into(sums, question.among(groups))
    return sums


def not_taken_over(totals: Snapshot, span: Span) -> Span:
    """The part of it whose calls are not in the pages. It may be empty."""
    start = max(span.start, totals.head.format_1_from or span.start)
    return Span(min(start, span.end), span.end)


def row_by_row(store: Store, span: Span, end_user_id: str | None = None) -> Iterator[Grouped]:
    listing = end_user_listing(end_user_id) if end_user_id else None
    return map(grouped, usage_journal(store).walk(listing, *span.ids))


@dataclass(frozen=True)
class _Shard:
    store: Store
    index: int
    breakdown: Breakdown

    @property
    def _partition(self) -> str:
        return usage_journal(self.store).partitions()[self.index]

    def groups(self, days: Span | None, parts: list[Span]) -> list[Grouped]:
        totals, rows = self._whole_days(days) if days else ([], [])
        for part in parts:
            items = list(islice(self._rows(part, 500), MOST_ROWS_OF_A_DAY // LOG_SHARDS + 1))
            part.require_few(len(items) * LOG_SHARDS)
            rows += items
        decode = usage_journal(self.store).decode
        return [*map(_as_group, totals), *(grouped(decode(item)) for item in rows)]

    def _whole_days(self, span: Span) -> tuple[list[Item], list[Item]]:
        """Totals, and the rows that are not in them yet."""
        days = (f"{self.breakdown}#{span.start.date()}", f"{self.breakdown}#{span.end.date()}")
        for _ in range(_ATTEMPTS):
            waiting = list(self._untallied(span))
            totals = list(self.store.query(totals_partition(self.index), between=days))
            # One that was tallied meanwhile may or may not be in the totals that were read.
            still_waiting = still_untallied(self.store, self._partition, waiting)
            if len(still_waiting) == len(waiting):
                break
        return totals, still_waiting

    def _untallied(self, span: Span) -> Iterator[Item]:
        tallied = 0
        for item in islice(self._rows(span, 2 * _LEVEL_AFTER), _MOST_ROWS):
            if TALLIED not in item:
                yield item
            elif (tallied := tallied + 1) == _LEVEL_AFTER:
                return

    def _rows(self, span: Span, batch: int) -> Iterator[Item]:
        return self.store.query(self._partition, between=span.ids, descending=True, batch=batch)


def _as_group(total: Item) -> Grouped:
    """What its breakdown does not say is left empty."""
    breakdown, day, name = total["sk"].split("#", 2)
    counts = Counts(**{counter: total[counter] for counter in COUNTERS}, price=total["cost"])
    if breakdown == "model":
        return Group(day, "", "", name), counts
    end_user_id, _, api_key_id = name.partition("/")
    return Group(day, end_user_id, api_key_id, ""), counts
