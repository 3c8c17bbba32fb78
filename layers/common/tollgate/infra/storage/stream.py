"""Changes to the table, as its stream reports them."""

from dataclasses import dataclass

from tollgate.base.types import Json
from tollgate.infra.storage.attributes import Item, from_wire
from tollgate.infra.storage.store import Store

_IMAGES = ("OldImage", "NewImage")


@dataclass(frozen=True)
class Change:
    """It may be delivered more than once."""

    store: Store
    partition: str
    sort: str
    # A later change to the same item has a greater one.
    position: str
    old: Item | None
    new: Item | None

    @property
    def is_insert(self) -> bool:
        return self.old is None

    @property
    def is_removal(self) -> bool:
        return self.new is None


def changes_in(event: Json) -> list[Change]:
    return [_change(record) for record in event["Records"]]


def _change(record: Json) -> Change:
    change = record["dynamodb"]
    key = from_wire(change["Keys"])
    store, partition = Store.locate(key["pk"])
    old, new = (from_wire(change[name]) if name in change else None for name in _IMAGES)
    return Change(store, partition, key["sk"], _position(record), old, new)


def _position(record: Json) -> str:
    """A restored table's stream numbers its records anew, and its ARN ends in a later time."""
    began = record["eventSourceARN"].rpartition("/")[2]
    # Padded, sequence numbers compare as text. They are too long for a DynamoDB number.
    return f"{began}#{record['dynamodb']['SequenceNumber'].zfill(40)}"
