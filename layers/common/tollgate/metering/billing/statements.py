"""A page of a ledger with the balance after each row, worked back from the present balance.

The cursor carries the balance at which its page ended, so no page reads the rows before it.
"""

from collections.abc import Callable
from operator import sub
from typing import Annotated, NamedTuple, TypeVar

from pydantic import Field, StringConstraints

from tollgate.base.errors import Invalid
from tollgate.base.money import Nano
from tollgate.infra.api_io.models import CursorPage, CursorQuery
from tollgate.infra.storage.journal import Excerpt, Journal, Selection
from tollgate.metering.billing.ledgers import BudgetEntry, WalletEntry

E = TypeVar("E", WalletEntry, BudgetEntry)
V = TypeVar("V")

_Cursor = Annotated[str, StringConstraints(pattern=r"^[0-9a-f-]{36}(_-?[0-9]{1,30}){1,2}$")]


class LedgerQuery(CursorQuery):
    cursor: _Cursor | None = Field(None, description="The `next_cursor` of the page before.")


class Standing(NamedTuple):
    """A wallet's balance, or a budget's cap and use, and the last row booked on each shard."""

    balances: tuple[Nano, ...]
    last_ids: tuple[str, ...]

    def includes(self, entry: WalletEntry | BudgetEntry) -> bool:
        return entry.shard < len(self.last_ids) and entry.id <= self.last_ids[entry.shard]


def statement(
    ledger: Journal[E],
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
        excerpt = ledger.read(Selection(), query.limit, cursor=before)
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
    ledger: Journal[E], limit: int, standing: Standing, read_again: Callable[[], Standing]
) -> Excerpt[E]:
    excerpt = ledger.read(Selection(), limit)
    if read_again() == standing:
        return excerpt
    # Calls have ended meanwhile. Leave out the rows that the balance does not include.
    earlier = ledger.read(Selection(where=standing.includes), limit)
    return Excerpt(earlier.rows, earlier.next_cursor, excerpt.total, excerpt.total_is_exact)
