"""The totals against the rows that they were made from, and making up the difference."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import chain

from click import ClickException

from tollgate.base import clock
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.format_1.log import usage_journal
from tollgate.metering.format_1.sums import format_1_answer, not_taken_over, row_by_row
from tollgate.metering.totals.allowance import LEFT_OUT, Allowance
from tollgate.metering.totals.backlog import Moved, read_head, revise
from tollgate.metering.totals.folding import LEASE_SECONDS, lease
from tollgate.metering.totals.pages import Pages
from tollgate.metering.totals.questions import Question
from tollgate.metering.totals.snapshot import Snapshot, from_snapshot
from tollgate.metering.totals.spans import Span
from tollgate.metering.totals.sums import Counts, Sums, add_into, negated
from tollgate.metering.totals.views import TAG_NAMES, VIEWS, Column, View, groups_in, sums_of
from tollgate_cli.verify import findings
from tollgate_cli.verify.findings import Finding, Progress, dollars, unwatched

# What each view lacks. A negative count is one that it has too much of.
Shortfall = dict[View, Sums]

_OUR_LEASE_SECONDS = 3_600
# A function of format 1 gives a row its id before the call, and stores it up to this much later.
_LONGEST_CALL = timedelta(minutes=20)
_OLD_COLUMNS: tuple[Column, ...] = ("day", "model", "end_user_id", "api_key_id")


def check_totals(store: Store, progress: Progress = unwatched) -> list[Finding]:
    head = read_head(store)
    if head.is_rebuilding:
        return [Finding("Totals", "a rebuild is running, or was cut short.", True)]
    try:
        short = _lasting_shortfall(store, head.format_1_from, progress)
    except Moved:
        with folds_paused(store):
            short = _lasting_shortfall(store, head.format_1_from, unwatched)
    return [_described(f"Totals ({view.name})", sums) for view, sums in short.items() if sums]


def check_old_totals(store: Store) -> list[Finding]:
    totals = from_snapshot(store, lambda snapshot: snapshot)
    span = not_taken_over(totals, Span.of(None, None))
    groups = groups_in(add_into({}, ((it.key, n) for it, n in row_by_row(store, span))))
    found = []
    for question in map(Question, _OLD_COLUMNS):
        reported = format_1_answer(totals, question).items()
        if short := add_into({}, chain(question.among(groups), negated(reported))):
            found.append(_described(f"Totals of format 1 (by {question.by})", short))
    return found


def rebuild_totals(store: Store) -> None:
    """It also takes over format 1's calls, so that their own totals need no longer be read."""
    taken_from = read_head(store).format_1_from
    if usage_journal(store).newest(1):
        taken_from = clock.now() - _LONGEST_CALL
    short = _lasting_shortfall(store, taken_from, unwatched, with_unsure_tags=True)
    revise(store, lambda head: head.changed(format_1_from=taken_from, is_rebuilding=True))
    for view, sums in short.items():
        Pages(store, view).add(sorted(sums.items()), fold=None)
    revise(store, lambda head: head.changed(is_rebuilding=False))


@contextmanager
def folds_paused(store: Store) -> Iterator[None]:
    """New calls are counted all the while, in the backlog."""
    for _ in range(LEASE_SECONDS + 5):
        with lease(store, _OUR_LEASE_SECONDS) as head:
            if head:
                yield
                return
        time.sleep(1)
    raise ClickException(
        f"Another `tollgate verify` is at work on platform {store.platform_id}. "
        "If it was killed, try again within an hour."
    )


def _lasting_shortfall(
    store: Store, taken_from: datetime | None, progress: Progress, with_unsure_tags: bool = False
) -> Shortfall:
    """A row that the stream is about to deliver can be short once, but not on a second look."""

    def look(progress: Progress) -> Shortfall:
        return _shortfall(store, taken_from, progress, with_unsure_tags)

    short = look(progress)
    for _ in range(findings.LOOKS - 1):
        if any(short.values()):
            time.sleep(findings.PAUSE_SECONDS)
            short = {
                view: {key: n for key, n in sums.items() if short.get(view, {}).get(key) == n}
                for view, sums in look(unwatched).items()
            }
    return short


def _shortfall(
    store: Store, taken_from: datetime | None, progress: Progress, with_unsure_tags: bool
) -> Shortfall:
    totals = from_snapshot(store, lambda snapshot: snapshot)
    short = {view: add_into({}, negated(totals.between(view))) for view in VIEWS}
    has_left_out = any(TAG_NAMES.cells(key) == [LEFT_OUT[0]] for key in short[TAG_NAMES])
    groups = groups_in(sums_of(_rows_in(totals, taken_from, progress)))
    tagged = Allowance(store).applied_to(groups)
    for view, sums in short.items():
        add_into(sums, view.entries(tagged if view.is_tagged else groups))
    # Which tags an allowance leaves out depends on the order of the calls, so none is wrong.
    if has_left_out and not with_unsure_tags:
        return {view: sums for view, sums in short.items() if not view.is_tagged}
    return short


def _rows_in(
    totals: Snapshot, taken_from: datetime | None, progress: Progress
) -> Iterator[CallRow]:
    """Those that the snapshot is meant to include."""
    log, last_ids = call_log(totals.store), totals.head.last_ids
    for row in log.walk():
        if row.id <= last_ids.get(log.partition_of(row.id), "") or row.id in totals.uncounted_ids:
            yield row
        progress(1)
    if taken_from:
        yield from usage_journal(totals.store).walk(None, *Span.of(None, taken_from).ids)


def _described(subject: str, short: Sums) -> Finding:
    key = min(short)
    counts = Counts(*short[key])._asdict()
    amounts = ", ".join(
        f"{name} by {dollars(-count) if name in ('cost', 'price') else f'{-count:,}'}"
        for name, count in counts.items()
        if count
    )
    others = f" and {len(short) - 1:,} more" if len(short) > 1 else ""
    problem = f"`{' '.join(key.split())}`{others} do not match the log. It is out in {amounts}."
    return Finding(subject, problem, can_be_rebuilt=True)
