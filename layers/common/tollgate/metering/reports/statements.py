"""A calendar month's statement: a line for each end user and model."""

import base64
import heapq
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from tollgate.base import clock
from tollgate.base.errors import Invalid
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.agenda import has_unbooked
from tollgate.metering.format_1.sums import not_taken_over, row_by_row
from tollgate.metering.reports.breakdowns import sums_for
from tollgate.metering.reports.customers import Customer, customers
from tollgate.metering.totals.questions import Question
from tollgate.metering.totals.snapshot import Snapshot, from_snapshot, past
from tollgate.metering.totals.spans import Span
from tollgate.metering.totals.sums import Counts, Entry, add_into, key_of, total_of
from tollgate.metering.totals.views import STATEMENTS

# A call belongs to the month in which it ended. Its row is written within this time, or is left
# for the resolver.
_WRITTEN_WITHIN = timedelta(minutes=1)
_MONTH = re.compile(r"(\d{4})-(\d\d?)", re.ASCII)
# About how many lines a stored page holds.
_LINES_A_PAGE = 60


class Line(NamedTuple):
    # "" for the platform's own calls.
    end_user_id: str
    customer: Customer
    model: str
    counts: Counts


class Statement:
    def __init__(self, store: Store, month: str) -> None:
        self._store = store
        self._span = _span_of(month)
        self.month = self._span.start.date().isoformat()[:7]
        self._format_1 = cache(self._entries_of_format_1)

    def is_final(self) -> bool:
        """Ask before reading the lines: they could change between being read and this."""
        end = self._span.end
        if clock.now() < end + _WRITTEN_WITHIN or has_unbooked(self._store, end):
            return False
        return from_snapshot(self._store, lambda totals: totals.is_complete)

    def totals(self) -> Counts:
        question = Question("day", {}, *self._span)
        return total_of(from_snapshot(self._store, lambda it: sums_for(it, question)).values())

    def page(self, limit: int, cursor: str | None = None) -> tuple[list[Line], str | None]:
        """Lines by end user and model, and the cursor of those that follow."""
        low = self._key_in(cursor) if cursor else key_of(self.month, "")
        entries = from_snapshot(self._store, lambda totals: self._from(totals, low, limit + 1))
        shown = [(STATEMENTS.cells(key), Counts(*counts)) for key, counts in entries[:limit]]
        named = customers(self._store, (who for (who, _), _ in shown))
        lines = [Line(who, named[who], model, counts) for (who, model), counts in shown]
        following = entries[limit][0].encode() if len(entries) > limit else b""
        return lines, base64.urlsafe_b64encode(following).decode().rstrip("=") or None

    def _from(self, totals: Snapshot, low: str, count: int) -> list[Entry]:
        stored = totals.between(STATEMENTS, low, past(self.month), count // _LINES_A_PAGE + 1)
        older = (
            each for each in self._format_1(not_taken_over(totals, self._span)) if each[0] >= low
        )
        return list(islice(_summed(stored, older), count))

    def _entries_of_format_1(self, span: Span) -> Sequence[Entry]:
        """No total of format 1 has both end user and model, so its rows are read."""
        return sorted(add_into({}, STATEMENTS.entries(row_by_row(self._store, span))).items())

    def _key_in(self, cursor: str) -> str:
        with suppress(ValueError):
            key = base64.urlsafe_b64decode(cursor + "==").decode()
            if key.startswith(key_of(self.month, "")) and key.replace("\t", "").isprintable():
                return key
        raise Invalid("cursor", "`cursor` must be the `next_cursor` of a page of this statement.")


def _summed(*sorted_entries: Iterator[Entry]) -> Iterator[Entry]:
    for key, same in groupby(heapq.merge(*sorted_entries, key=itemgetter(0)), itemgetter(0)):
        yield key, total_of(counts for _, counts in same)


def _span_of(month: str) -> Span:
    with suppress(ValueError, OverflowError):
        if (found := _MONTH.fullmatch(month.strip())) and 1970 <= int(found[1]) < 9999:
            start = datetime(int(found[1]), int(found[2]), 1, tzinfo=UTC)
            return Span(start, (start + timedelta(days=31)).replace(day=1))
    raise Invalid("month", "The month must be written as year and month, such as 2027-01.")
