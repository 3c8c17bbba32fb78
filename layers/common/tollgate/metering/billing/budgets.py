"""An end user's budget: one item, in the partition `budget#<end user id>`.

    doc, rev                the terms, and an id that changes whenever they do
    epoch                   an id that changes when a period turns
    used, held, free        counters of this period; `free` is the cap less the other two
    holds, receipts         the marks of calls in flight, and those of a crowd that have just ended
    exhausted_at            the cap at which `budget.exhausted` was sent in this period
    last_entry, last_type   the ledger row of the latest change

Calls only add to the counters, so they never have to know what another call did.
"""

from datetime import datetime
from typing import Self

from pydantic import Field
from pydantic_core import from_json

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.base.errors import ApiError
from tollgate.base.ids import new_id
from tollgate.base.money import Nano
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing.holds import IS_MARKED, Mark
from tollgate.metering.billing.periods import Period, period_start
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.pricing.payers import Funds

SORT = "budget"
NOTE_ENTRY = "#last_entry = :entry, #last_type = :type"
# The `last_type` of a change whose ledger row is a call's row.
CALL = "call"
# With this many marks, the item is about to outgrow the kilobyte that one write unit covers.
CROWD = 12

_OUTSIDE_DOC = {"rev", "epoch", "used", "held", "last_entry", "holds", "receipts", "exhausted_at"}
_SPEND = "#used :price, #held :less, #free :freed"
_IN_PERIOD = "#epoch = :epoch"


class Budget(Record):
    kind = "budget"
    noun = "budget"

    end_user_id: str
    cap: Nano
    period: Period = "one_time"
    period_start: Timestamp
    auto_replenish: bool = False
    replenish_amount: Nano | None = None
    low_balance_threshold: Nano | None = None
    is_suspended: bool = False
    # What the end user's plan gives. None if the budget is their own.
    plan_cap: Nano | None = None
    # Since when calls have been made that it did not count, because no plan's budget bound them.
    uncapped_since: Timestamp | None = None

    rev: str = Field(default_factory=new_id)
    epoch: str = Field(default_factory=new_id)
    used: Nano = 0
    held: Nano = 0
    last_entry: str = ""
    exhausted_at: Nano | None = None
    is_crowded: bool = False
    # The cache leaves these out.
    holds: frozenset[str] = Field(frozenset(), exclude=True)
    receipts: frozenset[str] = Field(frozenset(), exclude=True)

    @classmethod
    def decode(cls, item: Item) -> Self:
        outside = {name: item[name] for name in _OUTSIDE_DOC if name in item}
        marks = list(map(Mark.parse, item.get("holds", ())))
        # A crowd's marks are dropped while its money is still held.
        is_crowded = len(marks) >= CROWD or item["held"] > sum(mark.amount for mark in marks)
        return cls.model_validate(from_json(item["doc"]) | outside | {"is_crowded": is_crowded})

    @property
    def doc(self) -> str:
        return self.model_dump_json(exclude={*_OUTSIDE_DOC, "is_crowded"}, exclude_none=True)

    @property
    def item(self) -> Item:
        """Of a new one."""
        counters = self.model_dump(include={"rev", "epoch", "used", "held"})
        return {**counters, "doc": self.doc, "free": self.cap}

    @property
    def is_blank(self) -> bool:
        """It has never bound, and has no ledger: it is there only for `uncapped_since`."""
        return self.plan_cap == 0

    @property
    def marks(self) -> list[Mark]:
        return [Mark.parse(text) for text in sorted(self.holds)]

    @property
    def is_own(self) -> bool:
        return self.plan_cap is None

    @property
    def is_low(self) -> bool:
        threshold = self.low_balance_threshold
        return threshold is not None and self.remaining <= threshold

    def has_used(self, percent: int) -> bool:
        return self.used * 100 >= self.cap * percent

    def refuse_if_suspended(self) -> None:
        if self.is_suspended:
            message = "This budget is suspended. The platform can resume it."
            raise ApiError(402, "budget_suspended", message)

    @property
    def remaining(self) -> Nano:
        return self.cap - self.used

    @property
    def funds(self) -> Funds:
        return Funds("budget", self.remaining, self.held)

    @property
    def current_period_start(self) -> datetime:
        return period_start(self.period, clock.now(), self.created_at)

    @property
    def is_due_to_turn(self) -> bool:
        return self.current_period_start > self.period_start


def partition(end_user_id: str) -> str:
    return f"{Budget.kind}#{end_user_id}"


def read_budget(store: Store, end_user_id: str) -> Budget | None:
    """As it is stored: its period may be over."""
    item = store.get(partition(end_user_id), SORT)
    return Budget.decode(item) if item else None


def cached_budget(store: Store, end_user_id: str) -> Cached[Budget | None]:
    """Calls do not end this entry, so it may show more money than there is, but never less."""
    name = store.scoped(partition(end_user_id))
    return Cached(name, Budget | None, lambda: read_budget(store, end_user_id))


def holding(store: Store, budget: Budget, mark: Mark, keep: Nano = 0) -> Write:
    """`keep` must still be free afterwards."""
    amounts = {"amount": mark.amount, "less": -mark.amount, "needed": mark.amount + keep}
    return store.update(
        partition(budget.end_user_id),
        SORT,
        "ADD #held :amount, #free :less, #holds :marks",
        condition=f"#rev = :rev AND #free >= :needed AND NOT {IS_MARKED}",
        values={**mark.values, **amounts, "rev": budget.rev},
    )


def ending(
    store: Store, end_user_id: str, epoch: str, mark: Mark, row: CallRow | None, is_witnessed: bool
) -> Write:
    """End a hold and charge the row's price, unless that is done or the period has turned."""
    receipt, is_open = "", IS_MARKED
    if is_witnessed:
        receipt = ", #receipts :receipts"
        is_open = "NOT contains(#receipts, :receipt) AND NOT contains(#receipts, :lasting)"
    return store.update(
        partition(end_user_id),
        SORT,
        f"{_noting(row)}ADD {_SPEND}{receipt} DELETE #holds :marks",
        condition=f"{_IN_PERIOD} AND {is_open}",
        values={
            **mark.values,
            **_spending(epoch, row, mark.amount),
            "receipt": mark.receipt,
            "receipts": {mark.receipt},
            "lasting": mark.lasting_receipt,
        },
    )


def dropping(store: Store, end_user_id: str, mark: Mark, row: CallRow | None) -> Write:
    """Remove the mark of an earlier period, whose counters have been cleared."""
    return store.update(
        partition(end_user_id),
        SORT,
        f"{_noting(row)}DELETE #holds :marks",
        condition=IS_MARKED,
        values={**mark.values, **_spending("", row, 0)},
    )


def booking(store: Store, end_user_id: str, epoch: str, row: CallRow, released: Nano = 0) -> Write:
    """For a transaction that makes it count once."""
    return store.update(
        partition(end_user_id),
        SORT,
        f"{_noting(row)}ADD {_SPEND}",
        condition=_IN_PERIOD,
        values=_spending(epoch, row, released),
    )


def _noting(row: CallRow | None) -> str:
    return f"SET {NOTE_ENTRY} " if row and row.price else ""


def _spending(epoch: str, row: CallRow | None, released: Nano) -> dict[str, object]:
    price = row.price if row else 0
    amounts = {"price": price, "less": -released, "freed": released - price}
    return {"epoch": epoch, "entry": row and row.id, "type": CALL, **amounts}
