"""Format 1's daily totals. They go on for the rows that its functions write during an upgrade.

    usage_totals#<shard>   model#<day>#<model>
    usage_totals#<shard>   caller#<day>#<end user id>/<key id>

Each shard of the log has its own. A row is marked `tallied` in the transaction that adds it to
them, so it counts once, however often and in whatever order the stream delivers it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

from tollgate.base.ids import made_at
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.stream import Change
from tollgate.infra.storage.writes import ConditionFailed, Write, commit
from tollgate.metering.format_1.log import UsageRow, usage_journal

Breakdown = Literal["model", "caller"]
COUNTERS = ("requests", "errors", "prompt_tokens", "completion_tokens", "cost")
TALLIED = "tallied"

_BREAKDOWNS: tuple[Breakdown, ...] = ("model", "caller")
_ADD_ALL = "ADD " + ", ".join(f"#{name} :{name}" for name in COUNTERS)
# A row needs at most three of a transaction's 100 writes.
_ROWS_AT_ONCE = 33


def totals_partition(shard: int) -> str:
    return f"usage_totals#{shard}"


def total_key(row: UsageRow, breakdown: Breakdown) -> str:
    name = row.model if breakdown == "model" else f"{row.end_user_id or ''}/{row.api_key_id or ''}"
    return f"{breakdown}#{made_at(row.id).date()}#{name}"


def counts_of(row: UsageRow) -> dict[str, int]:
    failed = row.status in ("error", "abandoned")
    counts = (1, int(failed), row.prompt_tokens, row.completion_tokens, row.cost)
    return dict(zip(COUNTERS, counts, strict=True))


def add_to_totals(changes: Iterable[Change]) -> None:
    new_rows: dict[tuple[Store, str], dict[str, Item]] = defaultdict(dict)
    for change in changes:
        if change.is_insert and change.new and change.new.get("journal") == UsageRow.kind:
            new_rows[change.store, change.partition][change.sort] = change.new
    for (store, partition), by_id in new_rows.items():
        items = list(by_id.values())
        for start in range(0, len(items), _ROWS_AT_ONCE):
            _tally(store, partition, items[start : start + _ROWS_AT_ONCE])


def still_untallied(store: Store, partition: str, items: Sequence[Item]) -> list[Item]:
    found = store.get_many((partition, item["sk"]) for item in items)
    return [item for item in found if TALLIED not in item]


def _tally(store: Store, partition: str, items: Sequence[Item]) -> None:
    while items:
        try:
            commit(*_writes(store, partition, items))
        except ConditionFailed:
            items = still_untallied(store, partition, items)
        else:
            return


def _writes(store: Store, partition: str, items: Sequence[Item]) -> list[Write]:
    log = usage_journal(store)
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for row in map(log.decode, items):
        for breakdown in _BREAKDOWNS:
            sums[total_key(row, breakdown)].update(counts_of(row))
    totals = totals_partition(log.partitions().index(partition))
    mark, unmarked = f"SET #{TALLIED} = :yes", f"{EXISTS} AND attribute_not_exists(#{TALLIED})"
    return [
        *(
            store.update(partition, item["sk"], mark, condition=unmarked, values={"yes": True})
            for item in items
        ),
        *(store.update(totals, key, _ADD_ALL, values=counts) for key, counts in sums.items()),
    ]
