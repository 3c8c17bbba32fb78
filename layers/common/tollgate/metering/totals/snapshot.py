"""A platform's totals at one moment: its pages, its backlog, and the rows not yet counted."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeVar

from tollgate.base.concurrency import in_parallel
from tollgate.base.errors import Unavailable
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import back_off
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.totals.allowance import Allowance
from tollgate.metering.totals.backlog import Moved, read_head, read_parcels
from tollgate.metering.totals.pages import FIRST, LAST, Pages
from tollgate.metering.totals.sums import SEPARATOR, Entry, Sums, add_into, key_of, within
from tollgate.metering.totals.views import Grouped, View, groups_in, sums_of

T = TypeVar("T")

# Of one partition of the log. Beyond that, the totals wait for the stream.
_MOST_ROWS = 6_000
_ATTEMPTS = 20


class Snapshot:
    """Reading raises Moved once the pages hold more than this moment's backlog did."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.head = head = read_head(store)
        parcels = read_parcels(store, [*head.full, *head.parcels])
        uncounted = in_parallel(self._uncounted, call_log(store).partitions())
        waiting: Sums = dict(head.sums)
        for sums in (*parcels[len(head.full) :], *map(sums_of, uncounted)):
            add_into(waiting, sums.items())
        # In the order in which they will be folded.
        self._layers = [groups_in(sums) for sums in (*parcels[: len(head.full)], waiting)]
        self.uncounted_ids = {row.id for rows in uncounted for row in rows}
        self.is_complete = not head.is_rebuilding and max(map(len, uncounted)) < _MOST_ROWS

    def starting_with(self, view: View, *parts: str) -> Iterator[Entry]:
        """The entries whose keys have these first parts."""
        if len(parts) > len(view.columns):
            return self.between(view, key_of(*parts), f"{key_of(*parts)}\x01")
        return self.between(view, key_of(*parts, ""), past(*parts))

    def between(
        self, view: View, low: str = FIRST, high: str = LAST, batch: int | None = None
    ) -> Iterator[Entry]:
        """In key order, all of a view or part of one period. Pages are read `batch` at a time."""
        period = low.partition(SEPARATOR)[0] if SEPARATOR in low else None
        layers = [
            sorted(add_into({}, view.entries(groups, period)).items())
            for groups in self.unfolded(view)
        ]
        for page in Pages(self.store, view).covering(low, high, batch):
            folded = max(0, page.folds - self.head.folds)
            if folded > len(self.head.full):
                raise Moved
            start, end = max(low, page.start), min(high, page.end)
            sums = {key: counts for key, counts in page.sums().items() if start <= key < end}
            for entries in layers[folded:]:
                add_into(sums, within(entries, start, end))
            yield from sorted(sums.items())

    def unfolded(self, view: View) -> Sequence[list[Grouped]]:
        """What each full parcel, and then all the rest, has to add to a view."""
        return self._tagged_layers if view.is_tagged else self._layers

    @cached_property
    def _tagged_layers(self) -> Sequence[list[Grouped]]:
        return list(map(Allowance(self.store).applied_to, self._layers))

    def _uncounted(self, partition: str) -> list[CallRow]:
        after = f"{self.head.last_ids.get(partition, '')}0"
        items = self.store.query(partition, between=(after, LAST))
        return list(map(CallRow.decode, islice(items, _MOST_ROWS)))


def from_snapshot(store: Store, read: Callable[[Snapshot], T]) -> T:
    for attempt in range(_ATTEMPTS):
        try:
            return read(Snapshot(store))
        except Moved:
            back_off(attempt)
    raise Unavailable("The totals changed while they were read. Try again shortly.")


def past(*parts: str) -> str:
    """A bound after all the keys that go on from these parts."""
    return key_of(*parts) + chr(ord(SEPARATOR) + 1)
