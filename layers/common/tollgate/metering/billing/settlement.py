"""Booking a bill: one transaction ends the hold, moves the money, and writes ledgers and log.

It adds the log row only if that is new, so a bill is booked once however often it is sent.
"""

from contextlib import suppress

from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.cache.entries import Cached, prefetch
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, Contended, Write, commit
from tollgate.metering.billing import budgets, wallets
from tollgate.metering.billing.holds import Bill
from tollgate.metering.billing.ledgers import BudgetEntry, WalletEntry, budget_ledger, wallet_ledger
from tollgate.metering.billing.retries import PATIENCE_SECONDS, attempts, too_busy
from tollgate.metering.usage.logs import usage_log


def settle(bill: Bill, patience: float) -> None:
    """Book it now, or leave it for the resolver. Never raises: the caller has their answer."""
    # An outage may be brief, and giving up makes the call free.
    for attempt in attempts(patience):
        with suppress(Unavailable):
            book(bill, 0 if attempt else patience)
            return
        if attempt:
            with suppress(Unavailable):
                commit(bill.as_overdue())
                count("SettlementsDeferred")
                return
    logger.error("A call could not be charged", bill=bill.model_dump(mode="json"))
    count("SettlementsLost")


def withdraw(hold: Bill) -> None:
    """End a hold that may or may not have been placed. Failing that, it expires."""
    with suppress(Unavailable):
        if item := Store.shared().get(hold.claim.partition, hold.claim.sort):
            book(Bill.model_validate_json(item["doc"]), 0)


def book(bill: Bill, patience: float = PATIENCE_SECONDS) -> None:
    booking = _Booking(bill)
    if not any(booking.attempt() for _ in attempts(patience)):
        raise too_busy()


class _Booking:
    def __init__(self, bill: Bill) -> None:
        self._claim, self._row = bill.claim, bill.row
        self._store = Store(bill.claim.platform_id)
        # These follow what refused attempts show of the table.
        self._held = bill.claim.amount
        self._epoch = bill.claim.budget.epoch if bill.claim.budget else None
        self._collisions = 0

    def attempt(self) -> bool:
        platform, cached_wallet = cached_platform(self._store), wallets.cached_wallet(self._store)
        needs_a_shard = self._row.cost and self._claim.wallet_shard is None
        prefetch(platform, *([cached_wallet] if needs_a_shard else []))
        if platform.value is None:
            return self._discard()
        log = usage_log(self._store).entry(self._row)
        hold = [self._claim.removal()] if self._held else []
        wallet, budget = self._wallet_writes(cached_wallet), self._budget_writes()
        try:
            commit(*log, *hold, *wallet, *budget, attempts=1)
        except ConditionFailed as refused:
            if refused.write in log:
                return True
            if refused.write in wallet:
                return self._discard()
            if refused.write in budget:
                self._follow_budget()
                return False
            # The hold has been ended. A call that outlived it still pays.
            self._held = 0
            return self._row.status == "abandoned"
        except Contended:
            self._collisions += 1
            return False
        return True

    def _wallet_writes(self, cached_wallet: Cached[wallets.Wallet]) -> list[Write]:
        store, row, shard = self._store, self._row, self._claim.wallet_shard
        released = 0 if shard is None else self._held
        if not (released or row.cost):
            return []
        # An overdrawn shard must be made good before the others are drawn on.
        is_news = row.cost > released
        if shard is None:
            wallet = cached_wallet.value
            shard = wallet.any_shard(or_new=self._collisions >= wallets.COLLISIONS_TO_SPLIT)
            is_news = shard == len(wallet.shards)
        if not row.cost:
            return [wallets.booking(store, shard, None, released)]
        entry = WalletEntry(
            type="agent_usage" if row.request_type == "agent" else "llm_usage",
            shard=shard,
            change=-row.cost,
            description=row.model,
            log_id=row.id,
        )
        booking = wallets.booking(store, shard, entry, released, is_news)
        return [booking, *wallet_ledger(store).entry(entry)]

    def _budget_writes(self) -> list[Write]:
        store, row, claim = self._store, self._row, self._claim.budget
        if claim is None or self._epoch is None:
            return []
        # Once its period has turned, a call gets a ledger row but leaves the counters alone.
        is_current = self._epoch == claim.epoch
        released = self._held if is_current else 0
        if not row.cost:
            release = budgets.booking(store, claim.end_user_id, self._epoch, None, released)
            return [release] if released else []
        entry = BudgetEntry(
            type="debit",
            budget_id=claim.budget_id,
            period_start=claim.period_start,
            amount=row.cost,
            used_change=row.cost if is_current else 0,
            reason=row.model,
            log_id=row.id,
        )
        booking = budgets.booking(store, claim.end_user_id, self._epoch, entry, released)
        return [booking, *budget_ledger(store, claim.end_user_id).entry(entry)]

    def _follow_budget(self) -> None:
        """It has turned, or it has been deleted and perhaps replaced."""
        claim = self._claim.budget
        budget = budgets.read_budget(self._store, claim.end_user_id) if claim else None
        self._epoch = budget.epoch if budget and claim and budget.id == claim.budget_id else None

    def _discard(self) -> bool:
        """The platform is gone, and nothing of it may be written back."""
        Store.shared().delete_many([(self._claim.partition, self._claim.sort)])
        return True
