"""Counting the call rows that the table's stream delivers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from tollgate.base.concurrency import in_parallel
from tollgate.identity.tenants.platforms import all_platforms
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.metering.calls.log import ENDED
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.totals.backlog import Head, revise
from tollgate.metering.totals.folding import fold_full_parcels
from tollgate.metering.totals.sums import Sums, add_into, negated
from tollgate.metering.totals.views import sums_of

# With the longest tags, more might make a parcel larger than an item may be.
_ROWS_AT_ONCE = 200


def count_calls(changes: Iterable[Change]) -> None:
    """Safe to repeat."""
    by_store: dict[Store, list[Change]] = defaultdict(list)
    for change in changes:
        if change.new and ENDED in change.new:
            by_store[change.store].append(change)
    in_parallel(lambda store: _count(store, by_store[store]), list(by_store))


def _count(store: Store, changes: Sequence[Change]) -> None:
    in_order = sorted(changes, key=lambda change: change.position)
    for start in range(0, len(in_order), _ROWS_AT_ONCE):
        head = revise(store, partial(_with, store, in_order[start : start + _ROWS_AT_ONCE]))
    if head.full and not head.is_leased:
        fold_full_parcels(store)


def _with(store: Store, changes: Sequence[Change], head: Head) -> Head | None:
    # The stream must not bring back the totals of a platform that has been erased.
    if head.rev is None and all_platforms().find(store.platform_id) is None:
        return None
    positions, last_ids = dict(head.positions), dict(head.last_ids)
    sums: Sums = dict(head.sums)
    for change in changes:
        # DynamoDB splits a large partition by sort key. Its new rows and the changes to older ones
        # then come through different shards of the stream, in no order with each other.
        sequence = change.partition if change.is_insert else f"{change.partition}:changed"
        added = _added_by(change) if change.position > positions.get(sequence, "") else None
        if added:
            positions[sequence] = change.position
            last_ids[change.partition] = max(change.sort, last_ids.get(change.partition, ""))
            add_into(sums, added.items())
    if positions == head.positions:
        return None
    return head.changed(positions=positions, last_ids=last_ids, sums=sums)


def _added_by(change: Change) -> Sums:
    new, old = (
        sums_of([CallRow.decode(item)] if item else []) for item in (change.new, change.old)
    )
    return add_into(new, negated(old.items()))
