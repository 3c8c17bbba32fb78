"""A plan's budget, which binds each member who has none of their own.

Changing a plan writes only the plan. A member's budget is opened, or brought into line, by
whoever next looks at it, and keeps what it has spent.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple

from tollgate.base.errors import Conflict, NotFound
from tollgate.base.ids import first_id_at
from tollgate.base.money import Nano
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.identity.tenants.plans import PlanBook, PlanBudget
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.budget_writes import (
    Step,
    adjustment,
    changing,
    current_budget,
    new_budget,
    opening,
    step,
    turn,
)
from tollgate.metering.billing.budgets import SORT, Budget, partition
from tollgate.metering.billing.ledgers import BudgetEntry, budget_ledger
from tollgate.metering.billing.retries import attempts, is_committed, too_busy
from tollgate.metering.billing.uncapped import uncapped_spend
from tollgate.metering.limits.terms import CachedTerms

_REASON = "The plan's budget"
_UNCAPPED_REASON = "Calls of this period that were made while no budget bound"
# Stored entries are recognised by these words.
_EARLIER_DAYS_REASON = "Earlier days of this month, under a daily budget"


class Spend(NamedTuple):
    """Both amounts are None for an end user whom no budget binds."""

    used: Nano | None
    cap: Nano | None
    is_own: bool


def is_in_force(budget: Budget | None, offered: PlanBudget | None) -> bool:
    """Whether a stored budget binds just as it is."""
    if budget is None or budget.is_own:
        return budget is not None
    if offered is None or budget.uncapped_since:
        return False
    return (budget.plan_cap, budget.period) == (offered.cap, offered.period)


def budget_in_force(store: Store, end_user_id: str) -> Budget | None:
    """What an earlier plan gave is kept while it binds nobody: its spend may count again."""
    for _ in attempts():
        budget = current_budget(store, end_user_id)
        if budget and budget.is_own:
            return budget
        # Read after the budget, so that an older plan is never written over a newer one.
        offered = CachedTerms(store, end_user_id).value.budget
        if offered is None or is_in_force(budget, offered):
            return budget if offered else None
        if budget:
            writes = changing(store, budget, following(store, budget, offered))
        else:
            opened = new_budget(end_user_id, offered.period, cap=offered.cap, plan_cap=offered.cap)
            writes = [*opening(store, opened), end_users(store).still_exists(end_user_id)]
        try:
            with suppress(Conflict):
                is_committed(writes)
        except NotFound:
            return None
    raise too_busy()


def following(
    store: Store, budget: Budget, offered: PlanBudget, unwritten: Sequence[BudgetEntry] = ()
) -> list[Step]:
    """A top-up of a plan's budget lasts until its period ends, whatever the plan becomes.

    `unwritten` are the entries, newest first, that `budget` includes and its ledger does not.
    """
    added = 0 if budget.plan_cap is None else budget.cap - budget.plan_cap
    terms: dict[str, Any] = {"cap": offered.cap + added, "plan_cap": offered.cap}
    if budget.is_own:
        terms |= {"auto_replenish": False, "replenish_amount": None, "low_balance_threshold": None}
    terms["period"] = offered.period
    steps = [adjustment(budget, _REASON, terms | {"uncapped_since": None})]
    uncounted = {_UNCAPPED_REASON: uncapped_spend(store, budget.changed(**terms))}
    if (budget.period, offered.period) == ("daily", "monthly"):
        uncounted[_EARLIER_DAYS_REASON] = _earlier_days(store, steps[0].budget, unwritten)
    for reason, spent in uncounted.items():
        if spent:
            last = steps[-1].budget
            steps.append(step(last, "adjustment", spent, reason, used=last.used + spent))
    return steps


def _earlier_days(store: Store, monthly: Budget, unwritten: Sequence[BudgetEntry]) -> Nano:
    """What this month's daily resets have cleared, since that was last put back."""
    start = monthly.period_start
    stored = budget_ledger(store, monthly.end_user_id).walk(low=first_id_at(start))
    entries = [
        entry
        for entry in (*unwritten, *stored)
        if entry.budget_id == monthly.id and entry.period_start >= start
    ]
    # If the month's first entry is a reset, it cleared a day of an earlier month.
    since = takewhile(lambda entry: entry.reason != _EARLIER_DAYS_REASON, entries[:-1])
    return -sum(entry.used_change for entry in since if entry.type == "reset")


def spend_of(store: Store, members: Sequence[EndUser], book: PlanBook) -> dict[str, Spend]:
    """As each one's next call would find it, with nothing written."""
    items = store.get_many((partition(member.id), SORT) for member in members)
    stored = {budget.end_user_id: budget for budget in map(Budget.decode, items)}
    spends = {}
    for member in members:
        plan = book.find(member.plan_id)
        spends[member.id] = _spend(store, stored.get(member.id), plan.budget if plan else None)
    return spends


def _spend(store: Store, budget: Budget | None, offered: PlanBudget | None) -> Spend:
    unwritten = []
    if budget and budget.is_due_to_turn:
        budget, reset = turn(budget)
        unwritten.append(reset)
    if budget and budget.is_own:
        return Spend(budget.used, budget.cap, True)
    if offered is None:
        return Spend(None, None, False)
    if budget is None:
        return Spend(0, offered.cap, False)
    followed = following(store, budget, offered, unwritten)[-1].budget
    return Spend(followed.used, followed.cap, False)
