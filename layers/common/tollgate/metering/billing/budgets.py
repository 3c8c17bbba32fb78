"""An end user's budget: one item, in the partition `budget#<end user id>`.

    doc, rev                the terms, and an id that changes whenever they do
    epoch                   an id that changes when a period turns
    used, held, free        counters of this period; `free` is the cap less the other two
    last_entry, last_type   the ledger row of the latest change

Calls only add to the counters, so they never have to know what another call did.
"""

from datetime import datetime
from typing import Self

from pydantic import Field
from pydantic_core import from_json

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.base.ids import new_id
from tollgate.base.money import Nano
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing.ledgers import BudgetEntry
from tollgate.metering.billing.periods import Period, period_start
from tollgate.metering.billing.quotes import Funds

SORT = "budget"
NOTE_ENTRY = "#last_entry = :entry, #last_type = :type"

_OUTSIDE_DOC = {"rev", "epoch", "used", "held", "last_entry"}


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

    rev: str = Field(default_factory=new_id)
    epoch: str = Field(default_factory=new_id)
    used: Nano = 0
    held: Nano = 0
    last_entry: str = ""

    @classmethod
    def decode(cls, item: Item) -> Self:
        outside = {name: item[name] for name in _OUTSIDE_DOC}
        return cls.model_validate(from_json(item["doc"]) | outside)

    @property
    def doc(self) -> str:
        return self.model_dump_json(exclude=_OUTSIDE_DOC)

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


def holding(store: Store, budget: Budget, amount: Nano) -> Write:
    return store.update(
        partition(budget.end_user_id),
        SORT,
        "ADD #held :amount, #free :less",
        condition="#rev = :rev AND #free >= :amount",
        values={"rev": budget.rev, "amount": amount, "less": -amount},
    )


def booking(
    store: Store, end_user_id: str, epoch: str, entry: BudgetEntry | None, released: Nano
) -> Write:
    """Apply a call's ledger row, end its hold, or both, unless the period has turned."""
    cost = entry.used_change if entry else 0
    return store.update(
        partition(end_user_id),
        SORT,
        f"{f'SET {NOTE_ENTRY} ' if entry else ''}ADD #used :cost, #held :less, #free :freed",
        condition="#epoch = :epoch",
        values={
            "epoch": epoch,
            "entry": entry and entry.id,
            "type": entry and entry.type,
            "cost": cost,
            "less": -released,
            "freed": released - cost,
        },
    )
