"""Journals: rows that are only ever added, at any rate, and read newest first.

    <kind>#<shard>               <id>    a row: `doc` (JSON)
    <kind>#in#<listing>#<shard>  <id>    a copy of the row in each of its listings
    either of those              #       how many rows it holds, kept from the table's stream

Rows are spread over shards because one partition takes only 1,000 write units a second.
"""

import heapq
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, Generic, TypeVar

from tollgate.base.ids import first_id_at
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.records import ALL_IDS, Record
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.tallies import read_tallies
from tollgate.infra.storage.writes import Write

R = TypeVar("R", bound=Record)

# The most rows that one page looks at, beyond those it is asked to skip or show.
SEARCH_LIMIT = 2_000
_FIRST, _LAST = ALL_IDS


@dataclass(frozen=True)
class Selection(Generic[R]):
    listing: str | None = None
    start: datetime | None = None
    # Rows made at this very moment are left out.
    end: datetime | None = None
    where: Callable[[R], bool] | None = None
    # Older rows are past their retention, though DynamoDB may not have removed them yet.
    kept_since: datetime | None = None
    # How many rows match, if that is known without reading them.
    total: Callable[[], int | None] | None = None


@dataclass(frozen=True)
class Excerpt(Generic[R]):
    rows: list[R]
    next_cursor: str | None
    total: int
    # False when counting stopped at SEARCH_LIMIT rows: there may be more than `total`.
    total_is_exact: bool


class Journal(Generic[R]):
    """The number of shards is part of the stored format: it may be raised, never lowered."""

    # Whether the stream keeps a count in each partition.
    is_tallied = True

    def __init__(
        self, store: Store, row_type: type[R], shards: int, partition: str | None = None
    ) -> None:
        self.store = store
        self._type = row_type
        self._shards = shards
        self._partition = partition or row_type.kind

    def entry(self, row: R, attributes: Mapping[str, Any] | None = None) -> list[Write]:
        """The writes that add a row, for a transaction. The first fails if its id is taken.

        `attributes` go on the row's main item only, except that `ttl` goes on every copy.
        """
        return [
            self.store.put(partition, row.id, item, condition="" if position else IS_NEW)
            for position, (partition, item) in enumerate(self._items(row, attributes or {}))
        ]

    def append(self, row: R, attributes: Mapping[str, Any] | None = None) -> None:
        self.store.put_many(self.items(row, attributes))

    def items(
        self, row: R, attributes: Mapping[str, Any] | None = None
    ) -> dict[tuple[str, str], Item]:
        """The row and its copies, for `Store.put_many`."""
        return {(name, row.id): item for name, item in self._items(row, attributes or {})}

    def find(self, row_id: str) -> R | None:
        item = self.store.get(self.partition_of(row_id), row_id)
        return self.decode(item) if item and _is_live(item) else None

    def walk(self, listing: str | None = None, low: str = _FIRST, high: str = _LAST) -> Iterator[R]:
        """Every row with an id from `low` to `high`, newest first."""
        return map(self.decode, self._merged(listing, low, high, 100))

    def partitions(self, listing: str | None = None) -> list[str]:
        return [self._shard(shard, listing) for shard in range(self._shards)]

    def partition_of(self, row_id: str, listing: str | None = None) -> str:
        return self._shard(int(row_id[-4:], 16) % self._shards, listing)

    def decode(self, item: Item) -> R:
        return self._type.model_validate_json(item["doc"])

    def newest(self, limit: int, listing: str | None = None) -> list[R]:
        items = self._merged(listing, _FIRST, _LAST, limit)
        return [self.decode(item) for item in islice(items, limit)]

    def read(
        self, selection: Selection[R], limit: int, offset: int = 0, cursor: str | None = None
    ) -> Excerpt[R]:
        """A page. With `where`, it can be short and still have a cursor: carry on from there."""
        low, high = _bounds(selection)
        rows, resume = self._search(selection, low, min(high, cursor or high), offset, limit)
        if resume is None and cursor is None:
            return Excerpt(rows[offset:], None, len(rows), True)
        total, is_exact = self._count(selection, low, high)
        return Excerpt(rows[offset:], resume, max(total, len(rows)), is_exact)

    def _shard(self, shard: int, listing: str | None) -> str:
        return (
            f"{self._partition}#in#{listing}#{shard}" if listing else f"{self._partition}#{shard}"
        )

    def _search(
        self, selection: Selection[R], low: str, before: str, offset: int, limit: int
    ) -> tuple[list[R], str | None]:
        wanted = offset + limit
        batch = wanted + 2
        rows: list[R] = []
        last_seen = None
        for seen, item in enumerate(self._merged(selection.listing, low, before, batch)):
            if item["sk"] == before or not _is_live(item):
                continue
            row = self.decode(item)
            matches = selection.where is None or selection.where(row)
            if (matches and len(rows) == wanted) or (last_seen and seen >= wanted + SEARCH_LIMIT):
                return rows, last_seen
            if matches:
                rows.append(row)
            last_seen = item["sk"]
        return rows, None

    def _count(self, selection: Selection[R], low: str, high: str) -> tuple[int, bool]:
        if selection.total and (known := selection.total()) is not None:
            return known, True
        if selection.where or selection.start or selection.end or not self.is_tallied:
            return self._count_one_by_one(selection, low, high)
        total, is_exact = 0, True
        for partition, tally in read_tallies(self.store, self.partitions(selection.listing)):
            # The tally trails the rows a little, and still counts those that wait to be removed.
            overdue = self._size(partition, _FIRST, low) if selection.kept_since else 0
            if overdue == SEARCH_LIMIT:
                return self._count_one_by_one(selection, low, high)
            recent = self._size(partition, tally.last_id + _FIRST, _LAST)
            total += tally.rows + recent - overdue
            is_exact = is_exact and recent < SEARCH_LIMIT
        return total, is_exact

    def _count_one_by_one(self, selection: Selection[R], low: str, high: str) -> tuple[int, bool]:
        batch = SEARCH_LIMIT // self._shards
        items = list(islice(self._merged(selection.listing, low, high, batch), SEARCH_LIMIT))
        rows = (self.decode(item) for item in items if _is_live(item))
        return len(list(filter(selection.where, rows))), len(items) < SEARCH_LIMIT

    def _size(self, partition: str, low: str, high: str) -> int:
        items = self.store.query(partition, between=(low, high), batch=SEARCH_LIMIT)
        return sum(1 for _ in islice(items, SEARCH_LIMIT))

    def _merged(self, listing: str | None, low: str, high: str, batch: int) -> Iterator[Item]:
        shards = [
            self.store.query(
                partition, between=(low, high), descending=True, batch=batch, grows=True
            )
            for partition in self.partitions(listing)
        ]
        return heapq.merge(*shards, key=lambda item: item["sk"], reverse=True)

    def _items(self, row: R, attributes: Mapping[str, Any]) -> list[tuple[str, Item]]:
        # `journal` is what the stream's filter looks for.
        copy: Item = {"doc": row.model_dump_json(), "journal": "copy"}
        if "ttl" in attributes:
            copy["ttl"] = attributes["ttl"]
        return [
            (self.partition_of(row.id), {**copy, **attributes, "journal": row.kind}),
            *((self.partition_of(row.id, listing), copy) for listing in row.listings()),
        ]


def combined(excerpts: Sequence[Excerpt[R]], limit: int, offset: int = 0) -> Excerpt[R]:
    """One page of several journals, each of which was read for `offset + limit` rows."""
    # Past the place where one of them stopped, its rows would be missing.
    resume = max((each.next_cursor for each in excerpts if each.next_cursor), default=None)
    rows = [row for each in excerpts for row in each.rows if row.id >= (resume or _FIRST)]
    rows.sort(key=lambda row: row.id, reverse=True)
    if len(rows) > offset + limit:
        resume = rows[offset + limit - 1].id
    return Excerpt(
        rows[offset : offset + limit],
        resume,
        sum(each.total for each in excerpts),
        all(each.total_is_exact for each in excerpts),
    )


def _bounds(selection: Selection[Any]) -> tuple[str, str]:
    starts = [first_id_at(moment) for moment in (selection.start, selection.kept_since) if moment]
    return max(starts, default=_FIRST), first_id_at(selection.end) if selection.end else _LAST


def _is_live(item: Item) -> bool:
    return bool(item.get("ttl", float("inf")) > time.time())
