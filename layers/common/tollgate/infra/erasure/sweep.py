"""What a domain erases its data with.

An erasure keeps no position. It deletes each item only after all that can be found through that
item, so one that stops anywhere is finished by running it again, and never repeats much.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from tollgate.infra.cache.entries import invalidate
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.records import ALL_IDS, Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store

R = TypeVar("R", bound=Record)

_BATCH = 100


class OutOfTime(Exception):
    """Another invocation has to carry on."""


class Sweep:
    """`owner_id` names what is being erased, and `stop_at` is a time.monotonic() value."""

    def __init__(self, store: Store, owner_id: str, stop_at: float) -> None:
        self.store = store
        self._notes = f"erasure#{owner_id}"
        self._stop_at = stop_at
        self.has_progressed = False

    def checkpoint(self) -> None:
        if time.monotonic() >= self._stop_at:
            raise OutOfTime

    def partition(self, name: str, prefix: str = "") -> None:
        """Delete its items, or those whose sort key starts with `prefix`."""
        for items in self._batches(self.store.query(name, prefix=prefix, batch=_BATCH)):
            self.store.delete_many((name, item["sk"]) for item in items)

    def repository(
        self,
        repository: Repository[R],
        each: Callable[[R], object] | None = None,
        listings: Iterable[str] = (),
    ) -> None:
        """Delete every record, with listings, unique values and counts.

        `each` runs before a record goes. `listings` names those that may have no record left to
        find them by, but still a count.
        """
        name = repository.partition
        for items in self._batches(self.store.query(name, between=ALL_IDS, batch=_BATCH)):
            records = [repository.decode(item) for item in items]
            for listing in {listing for record in records for listing in record.listings()}:
                self.partition(repository.listing(listing))
            for field in {field for record in records for field in record.unique_values()}:
                self.partition(repository.pointers(field))
            # One at a time if each has work of its own, or a batch might never be finished.
            for group in [[record] for record in records] if each else [records]:
                if each:
                    self.checkpoint()
                    each(group[0])
                self.store.delete_many((name, record.id) for record in group)
                invalidate(entry for record in group for entry in repository.entries(record))
        for listing in listings:
            self.partition(repository.listing(listing))
        self.partition(name)

    def journal(self, journal: Journal[R]) -> None:
        """Delete every row, with its copies and the tallies."""
        emptied: set[str] = set()
        for name in journal.partitions():
            for items in self._batches(self.store.query(name, between=ALL_IDS, batch=_BATCH)):
                rows = [journal.decode(item) for item in items]
                copies = {
                    journal.partition_of(row.id, listing)
                    for row in rows
                    for listing in row.listings()
                } - emptied
                # The stream may yet bring back a tally, when no row is left to find it by.
                self.note("partition", copies)
                for partition in copies:
                    self.partition(partition)
                emptied |= copies
                self.store.delete_many((name, row.id) for row in rows)
            self.partition(name)

    def note(self, topic: str, names: Iterable[str]) -> None:
        """Keep names for the last pass, which could not find them otherwise."""
        self.store.put_many({(self._notes, f"{topic}#{name}"): {} for name in names})

    def revisit(self, topic: str, erase: Callable[[str], object]) -> None:
        """Erase, and then forget, each name that was noted."""
        for item in self.store.query(self._notes, prefix=f"{topic}#", batch=_BATCH):
            self.checkpoint()
            erase(item["sk"].removeprefix(f"{topic}#"))
            self.store.delete_many([(self._notes, item["sk"])])
            self.has_progressed = True

    def _batches(self, items: Iterator[Item]) -> Iterator[list[Item]]:
        while batch := list(islice(items, _BATCH)):
            self.checkpoint()
            yield batch
            self.has_progressed = True
