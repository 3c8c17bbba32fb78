"""Finishing what calls left behind: holds that have expired, and bills that were not booked."""

import time

from tollgate.base.concurrency import in_parallel
from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing import budgets, wallets
from tollgate.metering.billing.agenda import BILL, WATCH, stop_watching
from tollgate.metering.billing.holds import Bill
from tollgate.metering.billing.recovery import expired, finish
from tollgate.metering.billing.retries import commit_planned
from tollgate.metering.billing.settlement import book
from tollgate.metering.calls.log import call_log
from tollgate.metering.format_1.holds import PARTITIONS, OldBill, removal

_PATIENCE_SECONDS = 3


def resolve_overdue(stop_at: float) -> None:
    """What cannot be done by `stop_at`, a time.monotonic() value, waits for the next run."""
    in_parallel(lambda partition: _resolve(partition, stop_at), PARTITIONS)


def _resolve(partition: str, stop_at: float) -> None:
    # Bills sort first, so a call that left one is charged before its hold can lapse.
    for item in Store.shared().query(partition, batch=100):
        if time.monotonic() >= stop_at:
            return
        try:
            if item["sk"].startswith(WATCH):
                _watch(item, stop_at)
            elif item["sk"].startswith(BILL):
                count("StuckHolds")
                book(Bill.model_validate_json(item["doc"]), _PATIENCE_SECONDS)
                Store.shared().delete_many([(partition, item["sk"])])
            elif old := OldBill.overdue(item):
                count("StuckHolds")
                _take_over(old, (partition, item["sk"]))
        except Unavailable:
            logger.warning("A hold could not be resolved", item=item["sk"])


def _watch(note: Item, stop_at: float) -> None:
    store = Store(note["sk"].removeprefix(WATCH))
    wallet = wallets.read_wallet(store)
    if not wallet.marks and note["until"] < time.time():
        stop_watching(store, note["until"])
    overdue = expired(wallet.marks)
    if overdue and cached_platform(store).value:
        for name in overdue:
            if time.monotonic() < stop_at:
                finish(store, name, wallet)


def _take_over(bill: OldBill, key: tuple[str, str]) -> None:
    """Book it as a call of the present format, in one transaction with its removal."""
    claim, store, shared = bill.claim, Store(bill.claim.platform_id), Store.shared()

    def plan() -> list[Write]:
        if shared.get(*key) is None:
            return []
        if cached_platform(store).value is None or bill.is_booked:
            return [removal(*key)]
        is_held = bool(claim.amount) and shared.get(*bill.hold_key) is not None
        held, row = claim.amount if is_held else 0, bill.as_call()
        writes = [removal(*each) for each in dict.fromkeys([key, bill.hold_key][: 1 + is_held])]
        released = 0 if claim.wallet_shard is None else held
        if released or row.cost:
            last_id = row.id if row.cost else None
            shard = claim.wallet_shard or 0
            writes.append(wallets.booking(store, shard, -row.cost, last_id, True, released))
        if claim.budget and row.end_user_id:
            budget = budgets.read_budget(store, row.end_user_id)
            if budget and budget.epoch == claim.budget.epoch:
                writes.append(budgets.booking(store, row.end_user_id, budget.epoch, row, held))
            else:
                row = row.changed(is_late=True)
        return [*writes, *call_log(store).entry(row)]

    commit_planned(plan)
