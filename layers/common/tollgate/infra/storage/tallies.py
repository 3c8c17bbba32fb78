"""How many rows each journal partition holds, kept from the table's stream.

Counting here costs one write a batch rather than one a row, and none of it delays a request.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.stream import Change
from tollgate.infra.storage.writes import ConditionFailed, commit

_SORT = "#"
_UNCHANGED = "#added_to = :added_to AND #removed_to = :removed_to AND #rows = :rows"
# DynamoDB can take days to remove an expired row.
_OUTLIVES_ROWS_SECONDS = 14 * 86_400


@dataclass(frozen=True)
class Tally:
    rows: int = 0
    # The newest row that has been counted.
    last_id: str = "0"


def read_tallies(store: Store, partitions: Sequence[str]) -> list[tuple[str, Tally]]:
    found = {
        Store.locate(item["pk"])[1]: Tally(item["rows"], item["last_id"])
        for item in store.get_many((partition, _SORT) for partition in partitions)
    }
    return [(partition, found.get(partition, Tally())) for partition in partitions]


def count_rows(changes: Iterable[Change]) -> None:
    """Safe to repeat: a tally remembers the last stream positions that it includes."""
    by_partition: dict[tuple[Store, str], dict[str, Change]] = defaultdict(dict)
    for change in changes:
        if change.is_insert or change.is_removal:
            by_partition[change.store, change.partition][change.position] = change
    for (store, partition), by_position in by_partition.items():
        _advance(store, partition, list(by_position.values()))


def miscount(store: Store, partition: str) -> int:
    """How many rows too many its tally has. Not for a journal whose rows expire."""
    ((_, tally),) = read_tallies(store, [partition])
    if tally == Tally():
        return 0
    return tally.rows - sum(1 for _ in store.query(partition, between=("0", tally.last_id)))


def correct(store: Store, partition: str, too_many: int) -> None:
    """Not safe to repeat: look for the miscount again first."""
    commit(store.update(partition, _SORT, "ADD #rows :less", values={"less": -too_many}))


def _advance(store: Store, partition: str, changes: Sequence[Change]) -> None:
    # DynamoDB splits a large partition by sort key. Its new rows and its expiring ones then come
    # through different shards of the stream, in no order with each other: hence two positions.
    stored = store.get(partition, _SORT)
    tally = stored or {"rows": 0, "last_id": "0", "added_to": "", "removed_to": ""}
    added = {c.position: c.new for c in changes if c.new and c.position > tally["added_to"]}
    removed = [c.position for c in changes if c.is_removal and c.position > tally["removed_to"]]
    growth = len(added) - len(removed)
    # Removals must not bring back the tally of a partition that has been erased.
    if not (added or removed) or (stored is None and growth <= 0):
        return
    updated = {
        "rows": tally["rows"] + growth,
        "last_id": max([tally["last_id"], *(row["sk"] for row in added.values())]),
        "added_to": max(added, default=tally["added_to"]),
        "removed_to": max(removed, default=tally["removed_to"]),
    }
    expiries = [row["ttl"] + _OUTLIVES_ROWS_SECONDS for row in added.values() if "ttl" in row]
    if expiry := max([*expiries, tally.get("ttl", 0)]):
        updated["ttl"] = expiry
    unchanged = _UNCHANGED if stored else IS_NEW
    try:
        commit(store.put(partition, _SORT, updated, condition=unchanged, values=tally))
    except ConditionFailed:
        _advance(store, partition, changes)
