"""Counting the call rows that the table's stream delivers, and those that it passed over."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import partial
from itertools import islice

from tollgate.base import clock
from tollgate.base.concurrency import in_parallel
from tollgate.base.ids import first_id_at, made_at
from tollgate.identity.tenants.platforms import all_platforms
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.metering.calls.log import ENDED, call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.totals.backlog import Head, revise
from tollgate.metering.totals.folding import fold_full_parcels
from tollgate.metering.totals.sums import Sums, add_into, negated
from tollgate.metering.totals.views import sums_of

# With the longest tags, more of either might make a parcel larger than an item may be.
_ROWS_AT_ONCE, _MOST_AHEAD = 100, 200
# A row's record is in the stream before that of any row made this much later.
_OVERTAKEN_AFTER = timedelta(minutes=1)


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
    positions, last_ids, ahead = dict(head.positions), dict(head.last_ids), dict(head.ahead)
    sums: Sums = dict(head.sums)
    for change in changes:
        # DynamoDB splits a large partition by sort key. Its new rows and the changes to older ones
        # then come through different shards of the stream, in no order with each other.
        sequence = change.partition if change.is_insert else f"{change.partition}:changed"
        if change.position > positions.get(sequence, "") and (added := _added_by(change)):
            positions[sequence] = change.position
            if change.is_insert:
                last_ids[change.partition] = max(change.sort, last_ids.get(change.partition, ""))
            if change.is_insert and change.sort in ahead:
                del ahead[change.sort]
            else:
                add_into(sums, added.items())
    if positions == head.positions:
        return None
    partition_of = call_log(store).partition_of
    ahead = {row: until for row, until in ahead.items() if last_ids[partition_of(row)] < until}
    missed = _passed_over(store, head, last_ids, changes)
    latest = max([clock.now(), *map(made_at, last_ids.values())])
    for item in islice(missed, _MOST_AHEAD - len(ahead)):
        ahead[item["sk"]] = first_id_at(latest + _OVERTAKEN_AFTER)
        add_into(sums, _sums_of(item).items())
    return head.changed(positions=positions, last_ids=last_ids, ahead=ahead, sums=sums)


def _passed_over(
    store: Store, head: Head, last_ids: dict[str, str], changes: Sequence[Change]
) -> Iterable[Item]:
    """Rows that readers are about to take as counted. Their records are late, or were lost."""
    delivered = {change.sort for change in changes if change.is_insert}
    for partition, last_id in last_ids.items():
        between = (f"{head.last_ids.get(partition, '')}0", last_id)
        items = store.query(partition, between=between, batch=_ROWS_AT_ONCE + _MOST_AHEAD)
        yield from (item for item in items if item["sk"] not in delivered)


def _added_by(change: Change) -> Sums:
    return add_into(_sums_of(change.new), negated(_sums_of(change.old).items()))


def _sums_of(item: Item | None) -> Sums:
    return sums_of([CallRow.decode(item)] if item else [])
