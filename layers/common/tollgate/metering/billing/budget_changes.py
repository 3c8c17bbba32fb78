"""What a platform does to an end user's budget."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tollgate.base.errors import ApiError, Conflict, Invalid, NotFound
from tollgate.base.money import Nano, to_nano, usd_text
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing.budget_writes import (
    Step,
    adjustment,
    changing,
    closing,
    current_budget,
    new_budget,
    opening,
    step,
)
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.idempotency import Receipt
from tollgate.metering.billing.ledgers import BudgetEntryType
from tollgate.metering.billing.periods import Period
from tollgate.metering.billing.plan_budgets import budget_in_force, following
from tollgate.metering.billing.recovery import present_budget
from tollgate.metering.billing.retries import commit_planned
from tollgate.metering.limits.terms import CachedTerms

# A plan's budget whose platform sets one of these becomes the end user's own.
_PLANS_TERMS = {"cap", "period", "auto_replenish", "replenish_amount"}


def default_budget(
    store: Store, end_user_id: str, usd: float, period: Period = "monthly"
) -> list[Write]:
    """The writes that give a new end user a budget, to commit with their creation."""
    return opening(store, new_budget(end_user_id, period, cap=to_nano(usd)))


def create_budget(store: Store, end_user_id: str, terms: dict[str, Any]) -> Budget:
    """In place of a plan's, it keeps what that has spent."""
    budget = new_budget(end_user_id, **terms)
    _check_terms(budget)

    def writes() -> list[Write]:
        exists, old = end_users(store).still_exists(end_user_id), current_budget(store, end_user_id)
        if old and old.uncapped_since:
            old = budget_in_force(store, end_user_id) or old
        if old is None or old.is_own:
            return [*opening(store, budget), exists]
        own = terms | {"plan_cap": None, "uncapped_since": None}
        if old.is_blank:
            own |= {"created_at": budget.created_at, "period_start": budget.period_start}
        return [*changing(store, old, [adjustment(old, None, own)]), exists]

    commit_planned(writes)
    return get_budget(store, end_user_id)


def set_own_cap(store: Store, end_user_id: str, cap: Nano, period_if_new: Period) -> None:
    """Give the end user a budget of their own, or change its cap. The period's spend is kept."""
    if budget_in_force(store, end_user_id) is None:
        # A conflict: another request has just given them one.
        with suppress(Conflict):
            create_budget(store, end_user_id, {"cap": cap, "period": period_if_new})
            return
    update_budget(store, end_user_id, {"cap": cap}, None, Receipt())


def get_budget(store: Store, end_user_id: str) -> Budget:
    # A deleted end user's budget is there until it has been erased.
    end_users(store).get(end_user_id)
    budget = present_budget(store, end_user_id)
    if budget is None:
        raise NotFound(Budget.noun)
    return budget


def delete_budget(store: Store, end_user_id: str) -> None:
    """If their plan has a budget, that takes over, with what has been spent."""

    def writes() -> list[Write]:
        budget = get_budget(store, end_user_id)
        if not budget.is_own:
            raise Conflict(
                "This budget comes from the end user's plan. Change the plan, move them to "
                "another, or give them a budget of their own."
            )
        offered = CachedTerms(store, end_user_id).value.budget
        if offered is None:
            return closing(store, budget)
        return changing(store, budget, following(store, budget, offered))

    commit_planned(writes)


def update_budget(
    store: Store, end_user_id: str, terms: dict[str, Any], reason: str | None, receipt: Receipt
) -> Budget:
    asked = terms | {"plan_cap": None} if terms.keys() & _PLANS_TERMS else terms

    def plan(budget: Budget) -> list[Step]:
        changes = {name: value for name, value in asked.items() if getattr(budget, name) != value}
        suspend = changes.pop("is_suspended", None)
        steps = []
        # Also when nothing changes: the receipt needs a transaction to go in.
        if changes or (suspend is None and receipt.key):
            steps.append(adjustment(budget, reason, changes))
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


def _check_terms(budget: Budget) -> None:
    if budget.auto_replenish and budget.replenish_amount is None:
        raise Invalid("replenish_amount", "`replenish_amount` is required with `auto_replenish`.")
    if budget.auto_replenish and budget.period == "one_time":
        raise Invalid("period", "`auto_replenish` needs a `period` of `daily` or `monthly`.")
