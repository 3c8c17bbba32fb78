"""Sums that are in no view yet, and how far the stream has been counted.

    totals#backlog   head   all of Head, packed
    totals#backlog   <id>   a parcel: sums that outgrew the head. It never changes

One conditional write of the head both adds a batch and records that it was added, so a batch
that comes again, whole or in part, adds nothing.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from tollgate.base.clock import Timestamp
from tollgate.base.errors import Unavailable
from tollgate.base.ids import new_id
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import ConditionFailed, back_off, commit
from tollgate.metering.totals.sums import Sums, add_into, pack, pack_sums, unpack, unpack_sums

PARTITION = "totals#backlog"
# A parcel of this size is folded. Larger ones share more writes, but every report reads them.
FULL_BYTES = 160_000

_HEAD = "head"
# With its key and revision, the head then costs one write unit.
_HEAD_BYTES = 880
# While the stream catches up, its shards all write the head without a pause.
_ATTEMPTS = 60


class Moved(Exception):
    """The backlog has gone on since its head was read."""


class Parcel(NamedTuple):
    id: str
    size: int


class Head(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    rev: str | None = Field(None, exclude=True)
    # The stream's last position, for each sequence of changes that comes in order.
    positions: dict[str, str] = {}
    # The newest row that has been counted, for each partition of rows.
    last_ids: dict[str, str] = {}
    # Rows that were counted before their records came, and the id by which those must have come.
    ahead: dict[str, str] = {}
    sums: dict[str, tuple[int, ...]] = {}
    # Each is over twice the size of the next, so there are few.
    parcels: tuple[Parcel, ...] = ()
    # How many parcels have been folded, and those that wait, in the order of their folds.
    folds: int = 0
    full: tuple[Parcel, ...] = ()
    # In epoch seconds. Until then, whoever set this is the only one to change pages.
    leased_until: float = 0
    # Calls of format 1 from before this moment are in the pages, since a rebuild.
    format_1_from: Timestamp | None = None
    is_rebuilding: bool = False

    @property
    def is_leased(self) -> bool:
        return self.leased_until >= time.time()

    def changed(self, **changes: object) -> Self:
        return self.model_copy(update=changes)

    def packed(self) -> bytes:
        return pack(self.model_dump(mode="json", exclude_defaults=True))


def read_head(store: Store) -> Head:
    item = store.get(PARTITION, _HEAD)
    return Head(**unpack(item["head"]), rev=item["rev"]) if item else Head()


def read_parcels(store: Store, parcels: Sequence[Parcel]) -> list[Sums]:
    found = {item["sk"]: item["sums"] for item in store.get_many(_keys(parcels))}
    if len(found) < len(parcels):
        raise Moved
    return [unpack_sums(found[parcel.id]) for parcel in parcels]


def revise(store: Store, change: Callable[[Head], Head | None]) -> Head:
    """Apply `change` to the latest head, unless it gives None. Gives the head as it then is.

    A write whose reply was lost looks like a lost race, so `change` must know its own work.
    """
    # Those that the head may have stopped naming, or never came to name.
    loose: set[Parcel] = set()
    for attempt in range(_ATTEMPTS):
        old = read_head(store)
        try:
            new = change(old)
            if new is not None:
                new = _within_one_unit(store, new)
                loose |= _named_by(old) ^ _named_by(new)
                item = {"head": new.packed(), "rev": new_id()}
                same = "#rev = :rev" if old.rev else IS_NEW
                commit(store.put(PARTITION, _HEAD, item, condition=same, values={"rev": old.rev}))
        except (ConditionFailed, Moved):
            back_off(attempt)
        else:
            store.delete_many(_keys(loose - _named_by(new or old)))
            return new or old
    store.delete_many(_keys(loose - _named_by(read_head(store))))
    raise Unavailable("Too many changes to the totals at once.")


def _within_one_unit(store: Store, head: Head) -> Head:
    """Move the head's sums into a parcel, together with the parcels that are not much larger."""
    if not head.sums or len(head.packed()) <= _HEAD_BYTES:
        return head
    sums: Sums = dict(head.sums)
    kept, absorbed, size = list(head.parcels), [], len(pack_sums(sums))
    while kept and size < FULL_BYTES and kept[-1].size <= 2 * size:
        absorbed.append(kept.pop())
        size += absorbed[-1].size
    for earlier in read_parcels(store, absorbed):
        add_into(sums, earlier.items())
    packed = pack_sums(sums)
    parcel = Parcel(new_id(), len(packed))
    commit(store.put(PARTITION, parcel.id, {"sums": packed}))
    if parcel.size < FULL_BYTES:
        return head.changed(sums={}, parcels=(*kept, parcel))
    return head.changed(sums={}, parcels=tuple(kept), full=(*head.full, parcel))


def _named_by(head: Head) -> set[Parcel]:
    return {*head.parcels, *head.full}


def _keys(parcels: Iterable[Parcel]) -> list[tuple[str, str]]:
    return [(PARTITION, parcel.id) for parcel in parcels]
