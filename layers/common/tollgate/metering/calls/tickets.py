"""A call's ticket: what is known of it before the provider is called.

    requests#<shard>   <name>   `doc`, `ttl`, and for a few calls what became of them

A name is a digest of the request's id, the second at which the call's hold expires, and a serial
number. So a request's calls can be found from its id, and a call from the name in its hold.
A ticket has the caller's address and user agent, and expires with the audit trail.
"""

import base64
import itertools
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Self

from pydantic import BaseModel, ConfigDict
from pydantic_core import to_json

from tollgate.base.ids import first_id_at, made_at, new_id
from tollgate.base.types import Json
from tollgate.identity.audit.requests import DIGEST_LENGTH, digest_of
from tollgate.identity.audit.trail import Origin
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow

_SHARDS = 8
PARTITIONS = tuple(f"requests#{shard}" for shard in range(_SHARDS))
# A call that ends this soon is looked for in the log. A slower one notes its row on its ticket.
BRIEF_SECONDS = 20
# From the start of the longest invocation to the expiry of a hold, with a margin.
_LONGEST_HOLD_SECONDS = 1000
_OUTSIDE_DOC = {"ttl", "row", "abandoned", "is_charged"}

_serials = itertools.count(time.time_ns())


class Ticket(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    name: str
    # In epoch seconds.
    opened: float
    # The row that the call gets if it is never heard from again, in its stored form.
    draft: Json
    origin: Origin | None = None
    # For a hold on a crowded budget: its mark, which the budget itself may have dropped.
    budget_mark: str | None = None
    # When the audit trail lets go of it, in epoch seconds.
    ttl: int = 0
    # The id of its row, if it was slow or held nothing.
    row: str | None = None
    # The id of the row that it was given when its hold expired.
    abandoned: str | None = None
    # Noted only by a call whose marks may come back.
    is_charged: bool | None = None

    @classmethod
    def decode(cls, item: Item) -> Self:
        outside = {name: item.get(name) for name in _OUTSIDE_DOC}
        return cls.model_validate_json(item["doc"]).model_copy(update=outside)

    @property
    def is_kept(self) -> bool:
        """DynamoDB can take days to remove what has expired."""
        return self.ttl > time.time()

    def drafted_row(self, row_id: str) -> CallRow:
        return CallRow.decode({"sk": row_id, "call": to_json(self.draft)})

    def is_brief(self, row: CallRow) -> bool:
        return -1 <= made_at(row.id).timestamp() - self.opened <= BRIEF_SECONDS

    def item(self) -> Item:
        doc = self.model_dump_json(exclude=_OUTSIDE_DOC, exclude_defaults=True)
        return {"doc": doc, "ttl": self.ttl, **({"row": self.row} if self.row else {})}


def new_name(request_id: str, expires: int) -> str:
    """The calls of one request are made by one process, so their serial numbers differ."""
    tail = expires.to_bytes(5) + (next(_serials) % 2**16).to_bytes(2)
    return digest_of(request_id) + base64.urlsafe_b64encode(tail).decode().rstrip("=")


def expiry_of(name: str) -> int:
    return int.from_bytes(_tail(name)[:5])


def row_id_for(name: str) -> str:
    """A new id, in the shard of the log where this ticket's row is looked for."""
    return new_id()[:-4] + _tail(name)[5:].hex()


def partition_of(name: str) -> str:
    return PARTITIONS[sum(name[:DIGEST_LENGTH].encode()) % _SHARDS]


def filing(store: Store, ticket: Ticket) -> Write:
    return store.put(partition_of(ticket.name), ticket.name, ticket.item())


def noting(store: Store, name: str, fact: str, value: object) -> Write:
    """Refused if the ticket has gone, or has this fact already."""
    return store.update(
        partition_of(name),
        name,
        f"SET #{fact} = :value",
        condition=f"{EXISTS} AND attribute_not_exists(#{fact})",
        values={"value": value},
    )


def read_tickets(store: Store, names: Iterable[str]) -> dict[str, Ticket]:
    items = store.get_many((partition_of(name), name) for name in names)
    return {item["sk"]: Ticket.decode(item) for item in items}


def tickets_of(store: Store, request_id: str) -> Iterator[Ticket]:
    digest = digest_of(request_id)
    for item in store.query(partition_of(digest), prefix=digest):
        ticket = Ticket.decode(item)
        if ticket.is_kept and ticket.draft["r"] == request_id:
            yield ticket


def find_row(store: Store, name: str, ticket: Ticket | None) -> CallRow | None:
    """The row that the call itself wrote. Without the ticket, more of the log is searched."""
    log = call_log(store)
    if ticket and ticket.row:
        return log.find(ticket.row)
    if ticket:
        return _search(store, name, ticket.opened - 2, ticket.opened + BRIEF_SECONDS + 1)
    return _search(store, name, expiry_of(name) - _LONGEST_HOLD_SECONDS, expiry_of(name))


def _search(store: Store, name: str, start: float, end: float) -> CallRow | None:
    log = call_log(store)
    low, high = (first_id_at(datetime.fromtimestamp(edge, UTC)) for edge in (start, end))
    sample = row_id_for(name)
    for item in store.query(log.partition_of(sample), between=(low, high), batch=20, grows=True):
        if item["sk"][-4:] == sample[-4:]:
            row = log.decode(item)
            if row.ticket == name and row.status != "abandoned":
                return row
    return None


def _tail(name: str) -> bytes:
    return base64.urlsafe_b64decode(name[DIGEST_LENGTH:] + "==")
