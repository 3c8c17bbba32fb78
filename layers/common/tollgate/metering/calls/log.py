"""The journal of calls.

    calls#<shard>                <id>   `call`: the row. `ended`: what the stream's filter looks for
    calls#in#<listing>#<shard>   <id>   `call`: a copy, for one model, end user or key

Nothing counts these partitions from the stream: the usage totals have the numbers.
"""

from collections.abc import Mapping
from typing import Any

from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.rows import CallRow

CALL_SHARDS = 4
ENDED = "ended"


class CallLog(Journal[CallRow]):
    is_tallied = False

    def decode(self, item: Item) -> CallRow:
        return CallRow.decode(item)

    def _items(self, row: CallRow, attributes: Mapping[str, Any]) -> list[tuple[str, Item]]:
        # A provider's reasons can be long, and only the look-up of a request shows them.
        copy = {"call": row.changed(attempts=()).encode()}
        return [
            (self.partition_of(row.id), {"call": row.encode(), ENDED: row.status}),
            *((self.partition_of(row.id, listing), copy) for listing in row.listings()),
        ]


def call_log(store: Store) -> CallLog:
    return CallLog(store, CallRow, CALL_SHARDS)
