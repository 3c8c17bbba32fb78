"""Changing a budget's terms: each change is one transaction with its ledger rows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tollgate.base import clock
from tollgate.base.errors import Conflict
from tollgate.base.ids import new_id
from tollgate.base.money import Nano
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing.budgets import (
    NOTE_ENTRY,
    SORT,
    Budget,
    cached_budget,
    partition,
    read_budget,
)
from tollgate.metering.billing.ledgers import BudgetEntry, BudgetEntryType, budget_ledger
from tollgate.metering.billing.periods import Period, period_start
from tollgate.metering.billing.retries import attempts, is_committed, too_busy

# The terms are as they were read, and no call has been charged since.
_UNTOUCHED = "#rev = :rev AND #used = :used"


class Step(NamedTuple):
    """A budget after a change, and the ledger row that says so."""

    budget: Budget
    entry: BudgetEntry


def step(
    old: Budget, kind: BudgetEntryType, amount: Nano = 0, reason: str | None = None, **changes: Any
) -> Step:
    new = old.changed(**changes, rev=new_id(), updated_at=clock.now())
    entry = BudgetEntry(
        type=kind,
        budget_id=new.id,
        period_start=new.period_start,
        amount=amount,
        cap_change=new.cap - old.cap,
        used_change=new.used - old.used,
        reason=reason,
    )
    return Step(new, entry)


def adjustment(old: Budget, reason: str | None, terms: Mapping[str, Any]) -> Step:
    """What has been spent stays spent, also in a period of another length."""
    changes = dict(terms)
    if changes.get("period", old.period) != old.period:
        changes["period_start"] = old.changed(**changes).current_period_start
    kind: BudgetEntryType = "opening" if old.is_blank else "adjustment"
    return step(old, kind, changes.get("cap", old.cap) - old.cap, reason, **changes)


def new_budget(end_user_id: str, period: Period, **terms: Any) -> Budget:
    now = clock.now()
    start = period_start(period, now, now)
    return Budget(
        end_user_id=end_user_id, period=period, period_start=start, created_at=now, **terms
    )


def opening(store: Store, budget: Budget) -> list[Write]:
    _, entry = step(budget.changed(cap=0), "opening", budget.cap, cap=budget.cap)
    write = store.put(
        partition(budget.end_user_id),
        SORT,
        {**budget.item, "last_entry": entry.id, "last_type": entry.type},
        condition=IS_NEW,
        otherwise=Conflict("This end user already has a budget. Change it, or delete it first."),
        invalidates=_cache_names(store, budget),
    )
    return [*_rows(store, budget, [entry]), write]


def changing(store: Store, old: Budget, steps: Sequence[Step]) -> list[Write]:
    """Calls may hold and settle meanwhile, except where that would make the change untrue."""
    new, last = steps[-1]
    expression = f"SET #doc = :doc, #rev = :next, {NOTE_ENTRY}"
    condition = "#rev = :rev"
    if new.epoch != old.epoch:
        expression += ", #epoch = :epoch, #used = :zero, #held = :zero, #free = :cap"
        expression += " REMOVE #exhausted_at"
        condition = _UNTOUCHED
    else:
        expression += " ADD #used :spent, #free :freed"
        condition += " AND #free >= :spent" if last.type == "debit" else ""
    values = {
        "rev": old.rev,
        "used": old.used,
        "doc": new.doc,
        "next": new.rev,
        "entry": last.id,
        "type": last.type,
        "epoch": new.epoch,
        "zero": 0,
        "cap": new.cap,
        "spent": new.used - old.used,
        "freed": new.remaining - old.remaining,
    }
    write = store.update(
        partition(old.end_user_id),
        SORT,
        expression,
        condition=condition,
        values=values,
        invalidates=_cache_names(store, old),
    )
    return [*_rows(store, old, [each.entry for each in steps]), write]


def closing(store: Store, budget: Budget) -> list[Write]:
    _, entry = step(budget, "closing", budget.remaining, cap=0, used=0)
    write = store.delete(
        partition(budget.end_user_id),
        SORT,
        condition=_UNTOUCHED,
        values={"rev": budget.rev, "used": budget.used},
        invalidates=_cache_names(store, budget),
    )
    return [*_rows(store, budget, [entry]), write]


def current_budget(store: Store, end_user_id: str) -> Budget | None:
    """Whoever first looks at a budget in a new period turns it, so no job has to."""
    for _ in attempts():
        budget = read_budget(store, end_user_id)
        if budget is None or not budget.is_due_to_turn:
            return budget
        turned = turn(budget)
        if is_committed(changing(store, budget, [turned])):
            return turned.budget.changed(last_entry=turned.entry.id)
    raise too_busy()


def turn(budget: Budget) -> Step:
    """Calls in flight stay with the period that admitted them, so the new one starts clear."""
    cap = budget.plan_cap or (budget.auto_replenish and budget.replenish_amount) or budget.cap
    cleared: dict[str, Any] = {"used": 0, "held": 0, "epoch": new_id(), "exhausted_at": None}
    return step(budget, "reset", cap, cap=cap, period_start=budget.current_period_start, **cleared)


def _rows(store: Store, budget: Budget, entries: Sequence[BudgetEntry]) -> list[Write]:
    ledger = budget_ledger(store, budget.end_user_id)
    return [write for entry in entries for write in ledger.entry(entry)]


def _cache_names(store: Store, budget: Budget) -> list[str]:
    return [cached_budget(store, budget.end_user_id).name]
