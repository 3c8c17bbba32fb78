"""What the budget routes take and give."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.base.errors import NotFound
from tollgate.base.money import Nano, NonNegativeUsd, PositiveUsd, to_nano, to_usd
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.api_io.models import Changes, CursorPage, Input, View
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.budget_writes import current_budget
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.ledgers import BudgetEntry, BudgetEntryType
from tollgate.metering.billing.periods import Period
from tollgate.metering.billing.recovery import present_budget
from tollgate.metering.billing.statements import (
    LedgerQuery,
    Standing,
    statement,
    whole_budget_ledger,
)

_Reason = Annotated[str, StringConstraints(max_length=500)]
# The fields that are dollars in a request, by their names in a Budget.
_AMOUNTS = {
    "max_usd": "cap",
    "replenish_amount": "replenish_amount",
    "low_balance_threshold": "low_balance_threshold",
}


_CAP = "The most that the end user can spend in one period, at their plan's prices."
_PERIOD = "When `used_usd` starts again from zero: never, or each calendar day or month in UTC."
_AUTO_REPLENISH = "Set `max_usd` to `replenish_amount` when each period starts."
_REPLENISH_AMOUNT = "The cap that each period starts with, under `auto_replenish`."
_LOW_BALANCE = "The webhook `budget.low_balance` is sent when `remaining_usd` falls to this."
_SUSPENDED = "While it is, the end user's calls get a 402."


class NewBudget(Input):
    max_usd: PositiveUsd = Field(description=_CAP)
    period: Period = Field("one_time", description=_PERIOD)
    auto_replenish: bool = Field(False, description=_AUTO_REPLENISH)
    replenish_amount: PositiveUsd | None = Field(None, description=_REPLENISH_AMOUNT)
    low_balance_threshold: NonNegativeUsd | None = Field(None, description=_LOW_BALANCE)

    def terms(self) -> dict[str, Any]:
        return _terms(self.model_dump())


class BudgetChanges(Changes):
    nullable = frozenset({"replenish_amount", "low_balance_threshold", "reason"})

    max_usd: PositiveUsd | None = Field(None, description=_CAP)
    period: Period | None = Field(None, description=_PERIOD)
    auto_replenish: bool | None = Field(None, description=_AUTO_REPLENISH)
    replenish_amount: PositiveUsd | None = Field(None, description=_REPLENISH_AMOUNT)
    low_balance_threshold: NonNegativeUsd | None = Field(None, description=_LOW_BALANCE)
    is_suspended: bool | None = Field(None, description=_SUSPENDED)
    reason: _Reason | None = Field(None, description="For the ledger.")

    def terms(self) -> dict[str, Any]:
        return _terms({name: value for name, value in self.given().items() if name != "reason"})


class BudgetAmount(Input):
    amount_usd: PositiveUsd = Field(description="A top-up adds it to the cap, a debit to the use.")
    reason: _Reason | None = Field(None, description="For the ledger.")


class OwnBudgetView(View):
    id: str = Field(description="A budget that is deleted and made again has a new one.")
    platform_id: str = Field(description="The platform that set the budget.")
    end_user_id: str = Field(description="The end user whom it binds.")
    max_usd: float = Field(description=_CAP)
    used_usd: float = Field(description="The prices of this period's calls, and its debits.")
    remaining_usd: float = Field(description="`max_usd` less `used_usd`.")
    held_usd: float = Field(description="The part of `remaining_usd` that calls in flight hold.")
    period: Period = Field(description=_PERIOD)
    period_start: Timestamp = Field(description="When the present period began.")
    auto_replenish: bool = Field(description=_AUTO_REPLENISH)
    is_active: bool = Field(True, description="Always true: a deleted budget is a 404.")
    is_suspended: bool = Field(description=_SUSPENDED)

    @classmethod
    def showing(cls, store: Store, budget: Budget) -> Self:
        amounts = {
            **{shown: getattr(budget, name) for shown, name in _AMOUNTS.items()},
            "used_usd": budget.used,
            "remaining_usd": budget.remaining,
            "held_usd": budget.held,
        }
        dollars = {name: None if nano is None else to_usd(nano) for name, nano in amounts.items()}
        source = "own" if budget.is_own else "plan"
        return cls.of(budget, platform_id=store.platform_id, source=source, **dollars)


class BudgetView(OwnBudgetView):
    source: Literal["own", "plan"] = Field(
        description="`plan` if the end user has no budget of their own, and their plan's binds."
    )
    replenish_amount: float | None = Field(description=_REPLENISH_AMOUNT)
    low_balance_threshold: float | None = Field(description=_LOW_BALANCE)
    created_at: Timestamp = Field(description="When the budget was opened.")
    updated_at: Timestamp = Field(description="Its latest change, not counting calls.")


class BudgetTransactionView(View):
    id: str = Field(description="Ids sort by time.")
    budget_id: str = Field(description="The ledger runs through all the end user's budgets.")
    type: BudgetEntryType = Field(description="What happened. A call is a `debit` with a `log_id`.")
    amount_usd: float = Field(description="Negative only for a lower cap or an overdrawn closing.")
    change_usd: float = Field(description="What it did to `remaining_usd`: negative for a debit.")
    max_usd_after: float = Field(description="The cap, worked back from the present one.")
    used_usd_after: float = Field(description="The period's use, worked back likewise.")
    remaining_usd_after: float = Field(description="`max_usd_after` less `used_usd_after`.")
    period_start: Timestamp = Field(description="Of the period that it counts in.")
    reason: str | None = Field(description="The platform's own, or the slug of a call's model.")
    log_id: str | None = Field(description="The usage log row, if this is the price of a call.")
    created_at: Timestamp = Field(description="When the change was made, or the call ended.")

    @classmethod
    def after(cls, entry: BudgetEntry, cap: Nano, used: Nano) -> Self:
        return cls.of(
            entry,
            amount_usd=to_usd(entry.amount),
            change_usd=to_usd(entry.cap_change - entry.used_change),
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
        return Standing(
            (budget.cap, budget.used),
            (budget.last_entry,),
            frozenset(mark.ticket for mark in budget.marks),
        )

    end_users(store).get(end_user_id)
    # Reading it opens a plan's budget, and ends the calls of killed functions.
    present_budget(store, end_user_id)
    ledger = whole_budget_ledger(store, end_user_id)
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
