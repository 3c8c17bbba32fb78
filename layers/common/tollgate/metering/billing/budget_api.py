"""What the budget routes take and give."""

from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.base.errors import NotFound
from tollgate.base.money import Nano, NonNegativeUsd, PositiveUsd, to_nano, to_usd
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.api_io.models import Changes, CursorPage, Input, View
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.budget_writes import current_budget
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.ledgers import BudgetEntry, BudgetEntryType, budget_ledger
from tollgate.metering.billing.periods import Period
from tollgate.metering.billing.statements import LedgerQuery, Standing, statement

_Reason = Annotated[str, StringConstraints(max_length=500)]
# The fields that are dollars in a request, by their names in a Budget.
_AMOUNTS = {
    "max_usd": "cap",
    "replenish_amount": "replenish_amount",
    "low_balance_threshold": "low_balance_threshold",
}


class NewBudget(Input):
    max_usd: PositiveUsd
    period: Period = "one_time"
    auto_replenish: bool = Field(
        False, description="Set `max_usd` to `replenish_amount` when each period starts."
    )
    replenish_amount: PositiveUsd | None = None
    low_balance_threshold: NonNegativeUsd | None = None

    def terms(self) -> dict[str, Any]:
        return _terms(self.model_dump())


class BudgetChanges(Changes):
    nullable = frozenset({"replenish_amount", "low_balance_threshold", "reason"})

    max_usd: PositiveUsd | None = None
    period: Period | None = None
    auto_replenish: bool | None = None
    replenish_amount: PositiveUsd | None = None
    low_balance_threshold: NonNegativeUsd | None = None
    is_suspended: bool | None = None
    reason: _Reason | None = Field(None, description="For the ledger.")

    def terms(self) -> dict[str, Any]:
        return _terms({name: value for name, value in self.given().items() if name != "reason"})


class BudgetAmount(Input):
    amount_usd: PositiveUsd
    reason: _Reason | None = None


class OwnBudgetView(View):
    id: str
    platform_id: str
    end_user_id: str
    max_usd: float
    used_usd: float
    remaining_usd: float
    held_usd: float = Field(description="The part of `remaining_usd` that calls in flight hold.")
    period: Period
    period_start: Timestamp
    auto_replenish: bool
    is_active: bool = True
    is_suspended: bool

    @classmethod
    def showing(cls, store: Store, budget: Budget) -> Self:
        amounts = {
            **{shown: getattr(budget, name) for shown, name in _AMOUNTS.items()},
            "used_usd": budget.used,
            "remaining_usd": budget.remaining,
            "held_usd": budget.held,
        }
        dollars = {name: None if nano is None else to_usd(nano) for name, nano in amounts.items()}
        return cls.of(budget, platform_id=store.platform_id, **dollars)


class BudgetView(OwnBudgetView):
    replenish_amount: float | None
    low_balance_threshold: float | None
    created_at: Timestamp
    updated_at: Timestamp


class BudgetTransactionView(View):
    id: str
    budget_id: str
    type: BudgetEntryType
    amount_usd: float
    max_usd_after: float
    used_usd_after: float
    remaining_usd_after: float
    period_start: Timestamp = Field(description="Of the period that it counts in.")
    reason: str | None
    log_id: str | None = Field(description="The usage log row, if this is the cost of a call.")
    created_at: Timestamp

    @classmethod
    def after(cls, entry: BudgetEntry, cap: Nano, used: Nano) -> Self:
        return cls.of(
            entry,
            amount_usd=to_usd(entry.amount),
            max_usd_after=to_usd(cap),
            used_usd_after=to_usd(used),
            remaining_usd_after=to_usd(cap - used),
        )


def budget_transactions(
    store: Store, end_user_id: str, query: LedgerQuery
) -> CursorPage[BudgetTransactionView]:
    def standing() -> Standing:
        budget = current_budget(store, end_user_id)
        if budget is None:
            return Standing((0, 0), ("~",))
        return Standing((budget.cap, budget.used), (budget.last_entry,))

    end_users(store).get(end_user_id)
    ledger = budget_ledger(store, end_user_id)
    page = statement(ledger, query, standing(), standing, BudgetTransactionView.after)
    if not page.total:
        raise NotFound(Budget.noun)
    return page


def _terms(given: dict[str, Any]) -> dict[str, Any]:
    terms = dict(given)
    for name in _AMOUNTS.keys() & given.keys():
        usd = terms.pop(name)
        terms[_AMOUNTS[name]] = None if usd is None else to_nano(usd)
    return terms
