"""The webhook `budget.exhausted`: once a period, and again only after the cap has been raised.

A hard cap is seldom spent to the last nano-dollar, so a refused call announces it too.
"""

from contextlib import suppress

from tollgate.base.money import Nano, to_usd
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, commit
from tollgate.metering.billing.budgets import SORT, Budget, cached_budget, partition
from tollgate.metering.webhooks.endpoints import webhooks
from tollgate.metering.webhooks.events import announce

_NEARLY_SPENT_PERCENT = 90


def note_refusal(store: Store, budget: Budget, price: Nano) -> None:
    """A call that is too dear even for the whole cap says nothing of a budget that is not spent."""
    if price <= budget.cap or budget.has_used(_NEARLY_SPENT_PERCENT):
        announce_exhausted(store, budget)


def announce_exhausted(store: Store, budget: Budget) -> None:
    if budget.exhausted_at is not None and budget.exhausted_at >= budget.cap:
        return
    if not any(each.wants("budget.exhausted") for each in webhooks(store).cached_all().value):
        return
    once = store.update(
        partition(budget.end_user_id),
        SORT,
        "SET #exhausted_at = :cap",
        condition="#epoch = :epoch"
        " AND (attribute_not_exists(#exhausted_at) OR #exhausted_at < :cap)",
        values={"epoch": budget.epoch, "cap": budget.cap},
        invalidates=[cached_budget(store, budget.end_user_id).name],
    )
    data = {
        "end_user_id": budget.end_user_id,
        "budget_id": budget.id,
        "max_usd_after": to_usd(budget.cap),
        "used_usd_after": to_usd(budget.used),
        "remaining_usd_after": to_usd(budget.remaining),
    }
    with suppress(ConditionFailed):
        commit(once, announce(store, "budget.exhausted", budget.last_entry, data))
