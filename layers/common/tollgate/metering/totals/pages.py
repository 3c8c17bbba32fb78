"""A view as it is stored: its sums in key order, packed into pages that split as they grow.

    totals#<view>   <end>   `sums` of the keys from `start` up to `end`, `folds` and `rev`

`folds` is the number of the last fold that was added to the page, so none is added twice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from tollgate.base.concurrency import in_parallel
from tollgate.base.errors import Unavailable
from tollgate.base.ids import new_id
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import Write, commit
from tollgate.metering.totals.sums import Entry, Sums, add_into, pack_sums, unpack_sums, within
from tollgate.metering.totals.views import View

# Every key starts with a period's name, which sorts between these.
FIRST, LAST = "!", "~"
# Of a transaction's 100 writes. A piece that is still too large splits when it next changes.
_MOST_PIECES = 64
_ENTRIES_A_THREAD = 1_000
_ATTEMPTS = 3


class Page(NamedTuple):
    start: str = FIRST
    end: str = LAST
    packed: bytes | None = None
    folds: int = 0
    rev: str | None = None

    def sums(self) -> Sums:
        return unpack_sums(self.packed) if self.packed else {}


@dataclass(frozen=True)
class Pages:
    store: Store
    view: View

    @property
    def partition(self) -> str:
        return f"totals#{self.view.name}"

    def holding(self, key: str) -> Page:
        for _ in range(_ATTEMPTS):
            items = self.store.query(self.partition, between=(_after(key), LAST), batch=1)
            page = next(map(_page, items), Page())
            # A query is not isolated from a split: it can miss the new page and see the cut one.
            if page.start <= key:
                return page
        raise Unavailable("The totals are being rearranged. Try again shortly.")

    def covering(self, low: str, high: str, batch: int | None = None) -> Iterator[Page]:
        """Those with the keys from `low` up to `high`. Each starts where the one before ended."""
        page = self.holding(low)
        yield page
        while page.end < high:
            between = (_after(page.end), high)
            for item in self.store.query(self.partition, between=between, batch=batch):
                if item["start"] != page.end:
                    break
                yield (page := _page(item))
            if page.end < high:
                yield (page := self.holding(page.end))

    def add(self, entries: Sequence[Entry], fold: int | None) -> None:
        """Add sorted entries. With the number of a `fold`, that is safe to repeat.

        Raises ConditionFailed if a page changes meanwhile, or the reply to its write is lost.
        """

        def add_to(page: Page) -> None:
            if fold is None or page.folds < fold:
                own = within(entries, page.start, page.end)
                commit(*self._writes(page, own, fold or page.folds))

        starts = range(0, len(entries), _ENTRIES_A_THREAD)
        found = in_parallel(
            self._pages_for, [entries[at : at + _ENTRIES_A_THREAD] for at in starts]
        )
        in_parallel(add_to, list({page.end: page for pages in found for page in pages}.values()))

    def _pages_for(self, entries: Sequence[Entry]) -> list[Page]:
        pages: list[Page] = []
        for key, _ in entries:
            if not pages or key >= pages[-1].end:
                pages.append(self.holding(key))
        return pages

    def _writes(self, page: Page, entries: Sequence[Entry], folds: int) -> list[Write]:
        writes, start = [], page.start
        for end, packed in self._pieces(add_into(page.sums(), entries), page.end):
            item = {"start": start, "sums": packed, "folds": folds, "rev": new_id()}
            unchanged = "#rev = :rev" if page.rev and end == page.end else IS_NEW
            values = {"rev": page.rev}
            writes.append(
                self.store.put(self.partition, end, item, condition=unchanged, values=values)
            )
            start = end
        return writes

    def _pieces(self, sums: Sums, end: str) -> list[tuple[str, bytes]]:
        packed = pack_sums(sums)
        if len(packed) <= self.view.page_bytes:
            return [(end, packed)]
        keys = sorted(sums)
        # Three quarters full, so that they do not all split again at once.
        count = min(_MOST_PIECES, ceil(len(packed) / (0.75 * self.view.page_bytes)))
        size = ceil(len(keys) / count)
        starts = range(0, len(keys), size)
        ends = [*(keys[at] for at in starts[1:]), end]
        pieces = ({key: sums[key] for key in keys[at : at + size]} for at in starts)
        return list(zip(ends, map(pack_sums, pieces), strict=True))


def _page(item: Item) -> Page:
    return Page(item["start"], item["sk"], item["sums"], item["folds"], item["rev"])


def _after(key: str) -> str:
    """No key holds a control character that sorts before this one."""
    return f"{key}\x01"
