"""Budget webhooks, worked out from the table's stream, which shows each change with its result."""

from collections.abc import Iterable

from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.infra.storage.writes import commit
from tollgate.metering.billing.budget_api import BudgetTransactionView
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.ledgers import budget_ledger
from tollgate.metering.webhooks.endpoints import Webhook, webhooks
from tollgate.metering.webhooks.events import EventType, announce

_EVENT_OF_ENTRY: dict[str, EventType] = {
    "top_up": "budget.topped_up",
    "debit": "budget.debited",
    "suspension": "budget.suspended",
    "unsuspension": "budget.unsuspended",
}


def announce_budget_changes(changes: Iterable[Change]) -> None:
    """A change that is delivered again gives its events again, with the same ids."""
    endpoints: dict[Store, Cached[list[Webhook]]] = {}
    for change in changes:
        store, old, new = change.store, change.old, change.new
        if not old or not new or old.get("last_entry") == new.get("last_entry"):
            continue
        budget = Budget.decode(new)
        listening = endpoints.setdefault(store, webhooks(store).cached_all())
        wanted = [
            event
            for event in _events(new["last_type"], Budget.decode(old), budget)
            if any(endpoint.wants(event) for endpoint in listening.value)
        ]
        if wanted:
            _announce(store, budget, wanted)


def _events(entry_type: str, old: Budget, new: Budget) -> list[EventType]:
    events = [_EVENT_OF_ENTRY[entry_type]] if entry_type in _EVENT_OF_ENTRY else []
    low = new.low_balance_threshold
    if entry_type == "debit" and low is not None and new.remaining <= low < old.remaining:
        events.append("budget.low_balance")
    return events


def _announce(store: Store, budget: Budget, events: list[EventType]) -> None:
    ledger = budget_ledger(store, budget.end_user_id)
    item = store.get(ledger.partition_of(budget.last_entry), budget.last_entry)
    if item is None:
        # Erased with its end user.
        return
    entry = ledger.decode(item)
    shown = BudgetTransactionView.after(entry, budget.cap, budget.used)
    data = {
        "end_user_id": budget.end_user_id,
        **shown.model_dump(exclude={"id", "period_start", "log_id", "created_at"}),
        "metadata": {"log_id": entry.log_id} if entry.log_id else {},
    }
    commit(*(announce(store, event, entry.id, data) for event in events))
