"""Sums over any stretch of time: whole days from the views, the rest from the rows themselves."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice, takewhile

from tollgate.base.concurrency import in_parallel
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import end_user_listing
from tollgate.metering.totals.periods import ALL_TIME, Term, periods_of, terms_for
from tollgate.metering.totals.snapshot import Snapshot
from tollgate.metering.totals.spans import MOST_ROWS_OF_A_DAY, Span
from tollgate.metering.totals.sums import SEPARATOR, Entry, Sums, add_into, negated
from tollgate.metering.totals.views import (
    DAYS,
    VIEWS,
    Column,
    Grouped,
    View,
    grouped,
    tag_by_tag,
)


@dataclass(frozen=True)
class Question:
    """Sums by one column, of the calls that have these values in others."""

    by: Column
    where: Mapping[Column, str] = field(default_factory=dict)
    start: datetime | None = None
    end: datetime | None = None

    @property
    def view(self) -> View:
        return next(view for view in VIEWS if {self.by, *self.where} <= set(view.columns))

    def among(self, groups: Iterable[Grouped]) -> Iterator[Entry]:
        for group, counts in tag_by_tag(groups) if self.view.is_tagged else groups:
            if all(getattr(group, column) == value for column, value in self.where.items()):
                yield getattr(group, self.by), counts


def answer(totals: Snapshot, question: Question) -> Sums:
    """Of the calls of format 2, and those of format 1 that a rebuild took over."""
    whole, parts = Span.of(question.start, question.end).split()
    active = [DAYS.cells(key)[0] for key, _ in totals.starting_with(DAYS, ALL_TIME)]
    sums = _of_days(totals, question, whole.days_among(active), active) if whole else {}
    end_user_id = question.where.get("end_user_id")
    listing = end_user_listing(end_user_id) if end_user_id else None
    for part in parts:
        walk = call_log(totals.store).walk(listing, *part.ids)
        rows = list(islice(walk, MOST_ROWS_OF_A_DAY + 1))
        part.require_few(len(rows))
        add_into(sums, question.among(map(grouped, rows)))
    return sums


def _of_days(totals: Snapshot, question: Question, days: set[str], active: list[str]) -> Sums:
    view, where = question.view, question.where
    has_days = "day" in view.columns
    if has_days:
        periods = {period for day in days for period in view.periods(periods_of(day))}
        terms = [Term(period, True) for period in periods]
    else:
        terms = terms_for(days, active)
    known = [where[column] for column in takewhile(where.__contains__, view.columns)]
    # Worked out once, rather than by each thread.
    totals.unfolded(view)

    def read(term: Term) -> list[Entry]:
        entries = totals.starting_with(view, term.period, *known)
        unprefixed = ((key[key.index(SEPARATOR) :], counts) for key, counts in entries)
        return list(unprefixed if term.is_added else negated(unprefixed))

    merged: Sums = {}
    for entries in in_parallel(read, terms):
        add_into(merged, entries)
    sums: Sums = {}
    for key, counts in merged.items():
        cells = dict(zip(view.columns, view.cells(key), strict=True))
        if where.items() <= cells.items() and (not has_days or cells["day"] in days):
            add_into(sums, [(cells[question.by], counts)])
    return sums
