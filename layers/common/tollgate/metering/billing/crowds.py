"""Keeping a budget's item small when hundreds of its calls are in flight.

A write costs a unit for each kilobyte of the item, so a busy budget cannot keep every mark. The
wallet can, having many shards, and on a crowded budget it is the witness:

- The budget's hold is placed before the wallet's. Once the wallet has the call's mark, that
  proves the budget's hold, whose own mark may go.
- The budget is charged before the wallet, and keeps a receipt so that it is not charged again.
  Once the wallet's mark has gone nobody will try, and the receipt may go.
"""

from contextlib import suppress

from tollgate.base.errors import Unavailable
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.writes import ConditionFailed, commit
from tollgate.metering.billing import budgets, wallets
from tollgate.metering.billing.holds import Mark

# Not every writer sweeps, since those that come together would all drop the same marks.
_SWEEP_EVERY = 8


def thin_out(store: Store, end_user_id: str, budget: Item) -> None:
    """`budget` is the item as a write has just left it. A failure leaves the work to another."""
    marks = [mark for mark in map(Mark.parse, budget.get("holds", ())) if mark.shard is not None]
    kept = map(Mark.parse, budget.get("receipts", ()))
    receipts = [mark for mark in kept if mark.shard is not None or mark.has_expired]
    size = len(marks) + len(receipts)
    if size and size % _SWEEP_EVERY == 0:
        with suppress(Unavailable, ConditionFailed):
            _sweep(store, end_user_id, marks, receipts)


def keep_receipt(store: Store, end_user_id: str, mark: Mark) -> None:
    """For a charge that DynamoDB may yet apply a second time."""
    key, values = (budgets.partition(end_user_id), budgets.SORT), {"kept": {mark.lasting_receipt}}
    with suppress(ConditionFailed):
        commit(store.update(*key, "ADD #receipts :kept", condition=EXISTS, values=values))


def _sweep(store: Store, end_user_id: str, marks: list[Mark], receipts: list[Mark]) -> None:
    witnessed = wallets.tickets_on(store, {mark.shard or 0 for mark in [*marks, *receipts]})
    spare = {
        "holds": {mark.text for mark in marks if mark.ticket in witnessed},
        "receipts": {mark.text for mark in receipts if mark.ticket not in witnessed},
    }
    if drops := ", ".join(f"#{name} :{name}" for name, texts in spare.items() if texts):
        key = budgets.partition(end_user_id), budgets.SORT
        commit(store.update(*key, f"DELETE {drops}", condition=EXISTS, values=spare))
