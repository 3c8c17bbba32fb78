"""End users' budgets, as lists and imports need them."""

from collections.abc import Sequence

from tollgate.base.money import Nano
from tollgate.identity.tenants.end_users import EndUser
from tollgate.identity.tenants.plans import PlanBook
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.budget_changes import create_budget, update_budget
from tollgate.metering.billing.budget_writes import current_budget
from tollgate.metering.billing.budgets import SORT, Budget, partition
from tollgate.metering.billing.idempotency import Receipt
from tollgate.metering.billing.periods import Period


def spend_of(
    store: Store, end_users: Sequence[EndUser], book: PlanBook
) -> dict[str, tuple[Nano | None, Nano | None, bool]]:
    """By id: what is used, the cap, and whether the budget is their own."""
    items = store.get_many((partition(end_user.id), SORT) for end_user in end_users)
    own = {budget.end_user_id: budget for budget in map(Budget.decode, items)}
    spend: dict[str, tuple[Nano | None, Nano | None, bool]] = {}
    for end_user in end_users:
        budget, plan = own.get(end_user.id), book.find(end_user.plan_id)
        if budget:
            spend[end_user.id] = (0 if budget.is_due_to_turn else budget.used, budget.cap, True)
        elif plan and plan.budget:
            spend[end_user.id] = (0, plan.budget.cap, False)
        else:
            spend[end_user.id] = (None, None, False)
    return spend


def set_own_cap(store: Store, end_user_id: str, cap: Nano, period_if_new: Period) -> None:
    if current_budget(store, end_user_id):
        update_budget(store, end_user_id, {"cap": cap}, "Import", Receipt())
    else:
        create_budget(store, end_user_id, {"cap": cap, "period": period_if_new})
