"""What a member spends while their plan has no budget, which counts once a plan caps them.

Such calls write to no budget. The first of them notes when they began, and their prices are added
up only if a plan's budget comes to bind.
"""

from contextlib import suppress
from datetime import timedelta

from tollgate.base import clock
from tollgate.base.errors import NotFound, Unavailable
from tollgate.base.ids import first_id_at
from tollgate.base.money import Nano
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.metering.billing.budget_writes import adjustment, changing, new_budget
from tollgate.metering.billing.budgets import SORT, Budget, cached_budget, partition, read_budget
from tollgate.metering.billing.retries import is_committed
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import end_user_listing

_REASON = "No plan's budget binds"
# Calls that the budget admitted and counts itself have all ended this long after it last bound.
_LONGEST_CALL = timedelta(minutes=20)


def note_uncapped(store: Store, end_user_id: str) -> None:
    """If this fails, the call goes ahead, and the next one tries again."""
    with suppress(NotFound, Unavailable):
        budget, now = read_budget(store, end_user_id), clock.now()
        if budget is None:
            blank = new_budget(end_user_id, "one_time", cap=0, plan_cap=0, uncapped_since=now)
            name = cached_budget(store, end_user_id).name
            write = store.put(
                partition(end_user_id), SORT, blank.item, condition=IS_NEW, invalidates=[name]
            )
            is_committed([write, end_users(store).still_exists(end_user_id)])
        elif not (budget.is_own or budget.uncapped_since):
            noted = adjustment(budget, _REASON, {"uncapped_since": now})
            is_committed(changing(store, budget, [noted]))
        # Filled again now, so that the member's next call reads nothing.
        _ = cached_budget(store, end_user_id).value


def uncapped_spend(store: Store, budget: Budget) -> Nano:
    """The prices of the calls in the budget's present period that it has not counted."""
    if budget.uncapped_since is None:
        return 0
    # Late: few calls get here.
    from tollgate.metering.totals.questions import Question, answer
    from tollgate.metering.totals.snapshot import from_snapshot
    from tollgate.metering.totals.sums import total_of

    start = max(budget.uncapped_since, budget.current_period_start)
    last_mixed_day = budget.uncapped_since + _LONGEST_CALL
    midnight = last_mixed_day.replace(hour=0, minute=0, second=0, microsecond=0)
    whole_days = max(start, midnight + timedelta(days=1))
    listing = end_user_listing(budget.end_user_id)
    rows = call_log(store).walk(listing, first_id_at(start), first_id_at(whole_days))
    spent = sum(row.price for row in rows if row.budget_id is None)
    if whole_days > clock.now():
        return spent
    question = Question("day", {"end_user_id": budget.end_user_id}, whole_days)
    return spent + total_of(from_snapshot(store, lambda it: answer(it, question)).values()).price
