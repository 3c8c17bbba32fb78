"""Budget webhooks, worked out from the table's stream, which shows each change with its result."""

from collections.abc import Iterable

from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.infra.storage.writes import commit
from tollgate.metering.billing.budget_api import BudgetTransactionView
from tollgate.metering.billing.budgets import CALL, Budget
from tollgate.metering.billing.exhaustion import announce_exhausted
from tollgate.metering.billing.ledgers import BudgetEntry, budget_ledger
from tollgate.metering.calls.log import call_log
from tollgate.metering.limits.terms import CachedTerms
from tollgate.metering.webhooks.endpoints import Webhook, webhooks
from tollgate.metering.webhooks.events import EventType, announce

_EVENT_OF_ENTRY: dict[str, EventType] = {
    "top_up": "budget.topped_up",
    "debit": "budget.debited",
    CALL: "budget.debited",
    "suspension": "budget.suspended",
    "unsuspension": "budget.unsuspended",
}
# Its type, and for `budget.threshold` the percentage.
_Event = tuple[EventType, int | None]


def announce_budget_changes(changes: Iterable[Change]) -> None:
    """A change that is delivered again gives its events again, with the same ids."""
    endpoints: dict[Store, Cached[list[Webhook]]] = {}
    for change in changes:
        store, old, new = change.store, change.old or {}, change.new
        if not new or old.get("last_entry") == new.get("last_entry"):
            continue
        listening = endpoints.setdefault(store, webhooks(store).cached_all()).value
        wanted = {name for endpoint in listening if endpoint.is_active for name in endpoint.events}
        if not wanted:
            continue
        budget = Budget.decode(new)
        # A new budget, or a new period, has crossed nothing yet.
        is_same = old.get("epoch") == budget.epoch and "last_entry" in old
        before = Budget.decode(old) if is_same else None
        events = _events(new["last_type"], before, budget)
        if "budget.threshold" in wanted:
            events += _thresholds(store, before, budget)
        _announce(store, budget, new["last_type"], [each for each in events if each[0] in wanted])
        if budget.remaining <= 0:
            announce_exhausted(store, budget)


def _events(entry_type: str, old: Budget | None, new: Budget) -> list[_Event]:
    types = [_EVENT_OF_ENTRY[entry_type]] if entry_type in _EVENT_OF_ENTRY else []
    # Spending, a lower cap and a higher threshold all count.
    if new.is_low and not (old and old.is_low):
        types.append("budget.low_balance")
    return [(event_type, None) for event_type in types]


def _thresholds(store: Store, old: Budget | None, new: Budget) -> list[_Event]:
    return [
        ("budget.threshold", percent)
        for percent in CachedTerms(store, new.end_user_id).value.alert_percents
        if new.has_used(percent) and not (old and old.has_used(percent))
    ]


def _announce(store: Store, budget: Budget, entry_type: str, events: list[_Event]) -> None:
    entry = _last_entry(store, budget, entry_type) if events else None
    if entry is None:
        return
    shown = BudgetTransactionView.after(entry, budget.cap, budget.used)
    data = {
        "end_user_id": budget.end_user_id,
        **shown.model_dump(exclude={"id", "change_usd", "period_start", "log_id", "created_at"}),
        "metadata": {"log_id": entry.log_id} if entry.log_id else {},
    }
    for event_type, percent in events:
        more = {} if percent is None else {"percent": percent}
        commit(announce(store, event_type, entry.id, data | more, percent))


def _last_entry(store: Store, budget: Budget, entry_type: str) -> BudgetEntry | None:
    """None if it has been erased."""
    if entry_type != CALL:
        return budget_ledger(store, budget.end_user_id).find(budget.last_entry)
    call = call_log(store).find(budget.last_entry)
    return BudgetEntry.of(call) if call else None
