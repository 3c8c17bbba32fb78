"""What a platform does to an end user's budget."""

from collections.abc import Callable
from typing import Any

from tollgate.base import clock
from tollgate.base.errors import ApiError, Invalid, NotFound
from tollgate.base.money import Nano, to_nano, usd_text
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing.budget_writes import (
    Step,
    changing,
    closing,
    current_budget,
    opening,
    step,
)
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.idempotency import Receipt
from tollgate.metering.billing.ledgers import BudgetEntryType
from tollgate.metering.billing.periods import Period, period_start
from tollgate.metering.billing.retries import commit_planned


def default_budget(store: Store, end_user_id: str, usd: float) -> list[Write]:
    """The writes that give a new end user a monthly budget, to commit with their creation."""
    return opening(store, _new_budget(end_user_id, cap=to_nano(usd), period="monthly"))


def create_budget(store: Store, end_user_id: str, terms: dict[str, Any]) -> Budget:
    budget = _new_budget(end_user_id, **terms)
    _check_terms(budget)
    commit_planned(lambda: [*opening(store, budget), end_users(store).still_exists(end_user_id)])
    return budget


def get_budget(store: Store, end_user_id: str) -> Budget:
    # A deleted end user's budget is there until it has been erased.
    end_users(store).get(end_user_id)
    budget = current_budget(store, end_user_id)
    if budget is None:
        raise NotFound(Budget.noun)
    return budget


def delete_budget(store: Store, end_user_id: str) -> None:
    commit_planned(lambda: closing(store, get_budget(store, end_user_id)))


def update_budget(
    store: Store, end_user_id: str, terms: dict[str, Any], reason: str | None, receipt: Receipt
) -> Budget:
    def plan(budget: Budget) -> list[Step]:
        changes = {name: value for name, value in terms.items() if getattr(budget, name) != value}
        suspend = changes.pop("is_suspended", None)
        if "period" in changes:
            changes["period_start"] = budget.changed(**changes).current_period_start
        steps = []
        # Also when nothing changes: the receipt needs a transaction to go in.
        if changes or (suspend is None and receipt.key):
            raised_by = changes.get("cap", budget.cap) - budget.cap
            steps.append(step(budget, "adjustment", raised_by, reason, **changes))
            budget = steps[0].budget
            _check_terms(budget)
        if suspend is not None:
            kind: BudgetEntryType = "suspension" if suspend else "unsuspension"
            steps.append(step(budget, kind, reason=reason, is_suspended=suspend))
        return steps

    return _change(store, end_user_id, plan, receipt)


def top_up_budget(
    store: Store, end_user_id: str, amount: Nano, reason: str | None, receipt: Receipt
) -> Budget:
    def plan(budget: Budget) -> list[Step]:
        return [step(budget, "top_up", amount, reason, cap=budget.cap + amount)]

    return _change(store, end_user_id, plan, receipt)


def debit_budget(
    store: Store, end_user_id: str, amount: Nano, reason: str | None, receipt: Receipt
) -> Budget:
    def plan(budget: Budget) -> list[Step]:
        if amount > budget.remaining:
            left = usd_text(max(0, budget.remaining))
            message = f"The budget has ${left} left. Debit no more than that, or lower `max_usd`."
            raise ApiError(402, "budget_exhausted", message, param="amount_usd")
        if amount > budget.remaining - budget.held:
            raise budget.funds.busy()
        return [step(budget, "debit", amount, reason, used=budget.used + amount)]

    return _change(store, end_user_id, plan, receipt)


def _change(
    store: Store, end_user_id: str, plan: Callable[[Budget], list[Step]], receipt: Receipt
) -> Budget:
    def writes() -> list[Write]:
        budget = get_budget(store, end_user_id)
        # After the read: if that saw what a twin of this request did, this sees its receipt.
        steps = [] if receipt.was_issued(store) else plan(budget)
        return [*changing(store, budget, steps), *receipt.issue(store)] if steps else []

    commit_planned(writes)
    return get_budget(store, end_user_id)


def _new_budget(end_user_id: str, period: Period, **terms: Any) -> Budget:
    now = clock.now()
    start = period_start(period, now, now)
    return Budget(
        end_user_id=end_user_id, period=period, period_start=start, created_at=now, **terms
    )


def _check_terms(budget: Budget) -> None:
    if budget.auto_replenish and budget.replenish_amount is None:
        raise Invalid("replenish_amount", "`replenish_amount` is required with `auto_replenish`.")
    if budget.auto_replenish and budget.period == "one_time":
        raise Invalid("period", "`auto_replenish` needs a `period` of `daily` or `monthly`.")
