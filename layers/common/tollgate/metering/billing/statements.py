"""A page of a ledger with the balance after each row, worked back from the present balance.

The cursor carries the balance at which its page ended, so no page reads the rows before it.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from operator import sub
from typing import Annotated, Generic, NamedTuple, TypeVar

from pydantic import Field, StringConstraints

from tollgate.base.errors import Invalid
from tollgate.base.money import Nano
from tollgate.infra.api_io.models import CursorPage, CursorQuery
from tollgate.infra.storage.journal import Excerpt, Journal, Selection, combined
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.ledgers import BudgetEntry, WalletEntry, budget_ledger, wallet_ledger
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow, end_user_listing
from tollgate.metering.totals.counts import call_count

E = TypeVar("E", WalletEntry, BudgetEntry)
V = TypeVar("V")

_Cursor = Annotated[str, StringConstraints(pattern=r"^[0-9a-f-]{36}(_-?[0-9]{1,30}){1,2}$")]


class LedgerQuery(CursorQuery):
    cursor: _Cursor | None = Field(None, description="The `next_cursor` of the page before.")


class Standing(NamedTuple):
    """A wallet's balance, or a budget's cap and use, and the last row booked on each shard."""

    balances: tuple[Nano, ...]
    last_ids: tuple[str, ...]
    # The tickets of calls that still hold money. A row of theirs is yet to be charged.
    pending: frozenset[str] = frozenset()

    def includes(self, entry: WalletEntry | BudgetEntry) -> bool:
        if entry.shard is None:
            return entry.id <= max(self.last_ids, default="")
        return entry.shard < len(self.last_ids) and entry.id <= self.last_ids[entry.shard]


@dataclass(frozen=True)
class Ledger(Generic[E]):
    """A journal of entries, and those calls of one listing that are entries too."""

    journal: Journal[E]
    listing: str | None
    is_entry: Callable[[CallRow], bool]
    entry_of: Callable[[CallRow], E]
    count_calls: Callable[[], int | None]

    def read(
        self,
        limit: int,
        pending: frozenset[str],
        cursor: str | None = None,
        where: Callable[[E], bool] | None = None,
    ) -> Excerpt[E]:
        def is_shown(call: CallRow) -> bool:
            is_charged = self.is_entry(call) and call.ticket not in pending
            return is_charged and (where is None or where(self.entry_of(call)))

        selection = Selection(self.listing, where=is_shown, total=self.count_calls)
        calls = call_log(self.journal.store).read(selection, limit, cursor=cursor)
        entries = list(map(self.entry_of, calls.rows))
        own = self.journal.read(Selection(where=where), limit, cursor=cursor)
        charges = Excerpt(entries, calls.next_cursor, calls.total, calls.total_is_exact)
        return combined([own, charges], limit)

    def walk(self) -> Iterator[E]:
        calls = filter(self.is_entry, call_log(self.journal.store).walk(self.listing))
        both = self.journal.walk(), map(self.entry_of, calls)
        return heapq.merge(*both, key=lambda entry: entry.id, reverse=True)


def whole_wallet_ledger(store: Store) -> Ledger[WalletEntry]:
    return Ledger(
        wallet_ledger(store),
        None,
        lambda call: call.cost > 0,
        WalletEntry.of,
        lambda: call_count(store, only="charged"),
    )


def whole_budget_ledger(store: Store, end_user_id: str) -> Ledger[BudgetEntry]:
    return Ledger(
        budget_ledger(store, end_user_id),
        end_user_listing(end_user_id),
        lambda call: call.is_debit,
        BudgetEntry.of,
        lambda: call_count(store, end_user_id=end_user_id, only="debits"),
    )


def wallet_entries(store: Store) -> Iterator[WalletEntry]:
    return whole_wallet_ledger(store).walk()


def budget_entries(store: Store, end_user_id: str) -> Iterator[BudgetEntry]:
    return whole_budget_ledger(store, end_user_id).walk()


def statement(
    ledger: Ledger[E],
    query: LedgerQuery,
    standing: Standing,
    read_again: Callable[[], Standing],
    view: Callable[..., V],
) -> CursorPage[V]:
    """`view` takes a row and the balances after it."""
    offset = query.rows_to_skip()
    balances: tuple[Nano, ...] = standing.balances
    if query.cursor:
        before, *carried = query.cursor.split("_")
        if len(carried) != len(balances):
            raise Invalid("cursor", "`cursor` is from another ledger.")
        balances = tuple(map(int, carried))
        excerpt = ledger.read(query.limit, standing.pending, before)
    else:
        excerpt = _newest(ledger, offset + query.limit, standing, read_again)
    lines = []
    for position, entry in enumerate(excerpt.rows):
        if position >= offset:
            lines.append(view(entry, *balances))
        balances = tuple(map(sub, balances, entry.changes))
    return CursorPage(
        data=lines,
        total=excerpt.total,
        total_is_exact=excerpt.total_is_exact,
        page=query.page,
        limit=query.limit,
        next_cursor=excerpt.next_cursor and "_".join([excerpt.next_cursor, *map(str, balances)]),
    )


def _newest(
    ledger: Ledger[E], limit: int, standing: Standing, read_again: Callable[[], Standing]
) -> Excerpt[E]:
    excerpt = ledger.read(limit, standing.pending)
    if read_again() == standing:
        return excerpt
    # Calls have ended meanwhile. Leave out the rows that the balance does not include.
    earlier = ledger.read(limit, standing.pending, where=standing.includes)
    return replace(earlier, total=excerpt.total, total_is_exact=excerpt.total_is_exact)
