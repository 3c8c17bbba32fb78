"""Stores one type of record, with its lists, counts, unique values and cache entries.

    <partition>              <id>     the record: `doc` (JSON) and `rev`
    <partition>              #<n>     a share of the count of all records
    <partition>#in#<listing> <id>     marks the record as in that listing; counted likewise
    <partition>#by#<field>   <hash>   the id of the record that has this unique value

All of it, with the items of `search_keys`, is written in one transaction and read consistently. So
a list shows every write that has returned, and its first page costs the same however long it is.
"""

import hashlib
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Generic, TypeVar

from pydantic_core import from_json

from tollgate.base import clock
from tollgate.base.errors import Conflict, NotFound, Unavailable
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.records import ALL_IDS, Record
from tollgate.infra.storage.search_keys import search_partition, sort_keys
from tollgate.infra.storage.store import EXISTS, IS_NEW, Store
from tollgate.infra.storage.writes import ConditionFailed, Write, back_off, commit

R = TypeVar("R", bound=Record)

# Concurrent transactions on one item fail each other, so a count is spread over several.
_SHARES = ("#0", "#1", "#2", "#3")
_ATTEMPTS = 12

# The id that each unique value last led to. It saves reading the pointer, and is always checked.
_last_holders: dict[tuple[Store, tuple[str, str]], str] = {}
_MOST_REMEMBERED = 10_000


class Repository(Generic[R]):
    def __init__(self, store: Store, record_type: type[R], partition: str | None = None) -> None:
        self.store = store
        self.partition = partition or record_type.kind
        self._type = record_type

    def find(self, record_id: str) -> R | None:
        item = self.store.get(self.partition, record_id)
        return self.decode(item) if item else None

    def get(self, record_id: str) -> R:
        return self.decode(self._existing_item(record_id))

    def get_many(self, record_ids: Sequence[str]) -> list[R]:
        """Those that exist, in the order asked for."""
        items = self.store.get_many((self.partition, record_id) for record_id in record_ids)
        found = {item["sk"]: self.decode(item) for item in items}
        return [found[record_id] for record_id in dict.fromkeys(record_ids) if record_id in found]

    def find_by(self, field: str, value: str) -> R | None:
        address = self._pointer(field, value)
        if record := self._if_it_has(_last_holders.get((self.store, address)), field, value):
            return record
        pointer = self.store.get(*address)
        record = self._if_it_has(pointer["id"] if pointer else None, field, value)
        if len(_last_holders) >= _MOST_REMEMBERED:
            _last_holders.clear()
        if record:
            _last_holders[self.store, address] = record.id
        else:
            _last_holders.pop((self.store, address), None)
        return record

    def find_many_by(self, field: str, values: Iterable[str]) -> dict[str, R]:
        """Those that exist, by their value."""
        pointers = self.store.get_many(self._pointer(field, value) for value in values)
        records = self.get_many([pointer["id"] for pointer in pointers])
        return {str(record.unique_values()[field]): record for record in records}

    def count(self, listing: str | None = None) -> int:
        return sum(item["n"] for item in self.store.query(self.listing(listing), prefix="#"))

    def newest(self, limit: int, offset: int = 0, listing: str | None = None) -> list[R]:
        items = list(islice(self._listed(listing, offset + limit), offset, offset + limit))
        return self._records(items, listing)

    def walk(self, listing: str | None = None) -> Iterator[R]:
        """Every record, newest first."""
        items = self._listed(listing, 100)
        while batch := list(islice(items, 100)):
            yield from self._records(batch, listing)

    def cached(self, record_id: str) -> Cached[R | None]:
        return Cached(self._entry(record_id), self._type | None, lambda: self.find(record_id))

    def cached_by(self, field: str, value: str) -> Cached[R | None]:
        name = self._entry(f"{field}={_digest(value)}")
        return Cached(name, self._type | None, lambda: self.find_by(field, value))

    def cached_all(self) -> Cached[list[R]]:
        """For short lists only: all of it is one cache entry."""
        shape: Any = list.__class_getitem__(self._type)
        return Cached(self._entry("all"), shape, self._read_all)

    def create(self, record: R, *also: Write) -> R:
        commit(*self.creation(record), *also)
        return record

    def creation(self, *records: R) -> list[Write]:
        """The writes that create the records, to commit together with others."""
        writes = []
        for record in records:
            item = {"doc": record.model_dump_json(), "rev": 1}
            stale = self.entries(record)
            writes.append(
                self.store.put(self.partition, record.id, item, condition=IS_NEW, invalidates=stale)
            )
        return writes + self._indexing([], records)

    def update(
        self,
        record_id: str,
        change: Callable[[R], R],
        also: Callable[[R, R], Iterable[Write]] = lambda old, new: (),
    ) -> R:
        """Apply `change` to the latest version. It runs again if another writer came between.

        `also` gives writes for the same transaction; one whose condition fails, and that has no
        `otherwise`, causes another attempt too.
        """

        def plan(item: Item) -> tuple[R, list[Write]]:
            old = self.decode(item)
            new = change(old).changed(updated_at=clock.now())
            return new, [*self._replacement(item["rev"], old, new), *also(old, new)]

        return self._commit_against_latest(record_id, plan)

    def revision(self, record_id: str, change: Callable[[R], R]) -> list[Write]:
        """The writes of an update, to commit with others. They fail if the record changes first."""
        item = self._existing_item(record_id)
        old = self.decode(item)
        return self._replacement(item["rev"], old, change(old).changed(updated_at=clock.now()))

    def delete(self, record_id: str, also: Callable[[R], Iterable[Write]] = lambda old: ()) -> R:
        def plan(item: Item) -> tuple[R, list[Write]]:
            old = self.decode(item)
            removal = self.store.delete(
                self.partition,
                record_id,
                condition="#rev = :rev",
                values={"rev": item["rev"]},
                invalidates=self.entries(old),
            )
            return old, [removal, *self._indexing([old], []), *also(old)]

        return self._commit_against_latest(record_id, plan)

    def closing(self, listing: str) -> tuple[int, list[Write]]:
        """A listing's count, and writes that remove the count, but fail if it changes first."""
        partition = self.listing(listing)
        shares = {item["sk"]: item["n"] for item in self.store.query(partition, prefix="#")}
        unchanged = f"{IS_NEW} OR #n = :n"
        return sum(shares.values()), [
            self.store.delete(
                partition, share, condition=unchanged, values={"n": shares.get(share, 0)}
            )
            for share in _SHARES
        ]

    def still_exists(self, record_id: str) -> Write:
        """Fails a transaction, with a 404, if the record is gone."""
        missing = NotFound(self._type.noun)
        return self.store.check(self.partition, record_id, EXISTS, otherwise=missing)

    def note(self, record_id: str, field: str, value: str) -> None:
        """Set a field that decides nothing, without a read and without ending cache entries."""
        commit(
            self.store.update(
                self.partition,
                record_id,
                f"SET #noted_{field} = :value",
                condition=EXISTS,
                values={"value": value},
                otherwise=NotFound(self._type.noun),
            )
        )

    def decode(self, item: Item) -> R:
        noted = {name[6:]: value for name, value in item.items() if name.startswith("noted_")}
        return self._type.model_validate(from_json(item["doc"]) | noted)

    def listing(self, name: str | None) -> str:
        """The partition that holds a listing."""
        return f"{self.partition}#in#{name}" if name else self.partition

    def pointers(self, field: str) -> str:
        """The partition that holds a field's unique values."""
        return f"{self.partition}#by#{field}"

    def search_items(self, records: Iterable[R]) -> set[tuple[str, str]]:
        """The (partition, sort) keys by which a search finds these records."""
        return {
            (search_partition(self.listing(listing)), key)
            for record in records
            for key in sort_keys(record.id, record.search_texts())
            for listing in (None, *record.listings())
        }

    def entries(self, record: R) -> list[str]:
        """The cache entries that a change to the record ends."""
        by_value = [f"{field}={_digest(value)}" for field, value, _ in _claims([record])]
        return [*map(self._entry, [record.id, "all", *by_value]), *record.cache_names()]

    def _if_it_has(self, record_id: str | None, field: str, value: str) -> R | None:
        record = self.find(record_id) if record_id else None
        return record if record and record.unique_values()[field] == value else None

    def _read_all(self) -> list[R]:
        """With no page size, so that it is one round trip."""
        items = self.store.query(self.partition, between=ALL_IDS, descending=True)
        return list(map(self.decode, items))

    def _existing_item(self, record_id: str) -> Item:
        item = self.store.get(self.partition, record_id)
        if item is None:
            raise NotFound(self._type.noun)
        return item

    def _listed(self, listing: str | None, batch: int) -> Iterator[Item]:
        partition = self.listing(listing)
        return self.store.query(partition, between=ALL_IDS, descending=True, batch=batch)

    def _records(self, items: Sequence[Item], listing: str | None) -> list[R]:
        if listing:
            return self.get_many([item["sk"] for item in items])
        return [self.decode(item) for item in items]

    def _commit_against_latest(
        self, record_id: str, plan: Callable[[Item], tuple[R, list[Write]]]
    ) -> R:
        for attempt in range(_ATTEMPTS):
            record, writes = plan(self._existing_item(record_id))
            try:
                commit(*writes)
            except ConditionFailed:
                back_off(attempt)
            else:
                return record
        raise Unavailable(f"Too many changes to this {self._type.noun} at once. Try again shortly.")

    def _replacement(self, revision: int, old: R, new: R) -> list[Write]:
        write = self.store.update(
            self.partition,
            new.id,
            "SET #doc = :doc, #rev = :next",
            condition="#rev = :rev",
            values={"doc": new.model_dump_json(), "rev": revision, "next": revision + 1},
            invalidates=[*self.entries(old), *self.entries(new)],
        )
        return [write, *self._indexing([old], [new])]

    def _indexing(self, before: Sequence[R], after: Sequence[R]) -> list[Write]:
        """The writes that take listings, counts and unique values from `before` to `after`."""
        writes = []
        growth: dict[str | None, int] = {None: len(after) - len(before)}
        was_in, is_in = _memberships(before), _memberships(after)
        for listing, record_id in is_in - was_in:
            writes.append(self.store.put(self.listing(listing), record_id, {}))
            growth[listing] = growth.get(listing, 0) + 1
        for listing, record_id in was_in - is_in:
            writes.append(self.store.delete(self.listing(listing), record_id))
            growth[listing] = growth.get(listing, 0) - 1
        was_found, is_found = self.search_items(before), self.search_items(after)
        writes += [self.store.put(*key, {}) for key in is_found - was_found]
        writes += [self.store.delete(*key) for key in was_found - is_found]
        share = random.choice(_SHARES)
        counting = "ADD #n :by, #searchable :by" if was_found or is_found else "ADD #n :by"
        writes += [
            self.store.update(self.listing(name), share, counting, values={"by": by})
            for name, by in growth.items()
            if by
        ]
        had, has = _claims(before), _claims(after)
        for field, value, record_id in has - had:
            taken = Conflict(f"Another {self._type.noun} already has this {field}.", param=field)
            pointer = self._pointer(field, value)
            writes.append(
                self.store.put(*pointer, {"id": record_id}, condition=IS_NEW, otherwise=taken)
            )
        writes += [self.store.delete(*self._pointer(field, value)) for field, value, _ in had - has]
        return writes

    def _pointer(self, field: str, value: str) -> tuple[str, str]:
        return self.pointers(field), _digest(value)

    def _entry(self, name: str) -> str:
        return self.store.scoped(f"{self.partition}:{name}")


def _memberships(records: Sequence[Record]) -> set[tuple[str, str]]:
    return {(listing, record.id) for record in records for listing in record.listings()}


def _claims(records: Sequence[Record]) -> set[tuple[str, str, str]]:
    return {
        (field, value, record.id)
        for record in records
        for field, value in record.unique_values().items()
        if value is not None
    }


def _digest(value: str) -> str:
    """Users' text can be longer than a key may be."""
    return hashlib.sha256(value.encode()).hexdigest()[:32]
