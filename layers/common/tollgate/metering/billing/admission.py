"""Placing a hold: one transaction that takes the call's worst cost from budget and wallet.

The first attempt is planned from the cache, without a read. It cannot overspend, since its
conditions are checked against the table; if one fails, the next attempt has fresh facts.
"""

from contextlib import suppress

from tollgate.base.errors import ApiError, TryLater, Unavailable
from tollgate.base.telemetry import count
from tollgate.infra.cache.connection import CacheDown, run
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, Contended, Write, commit
from tollgate.metering.billing import budgets, wallets
from tollgate.metering.billing.budget_writes import current_budget
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.holds import Bill, BudgetClaim, Claim
from tollgate.metering.billing.quotes import Funds, Quote
from tollgate.metering.billing.retries import attempts
from tollgate.metering.billing.settlement import withdraw
from tollgate.metering.billing.wallets import COLLISIONS_TO_SPLIT, Wallet


class Admission:
    """`budget` and `wallet` are the cached ones, or None where there is no such limit."""

    def __init__(self, store: Store, budget: Budget | None, wallet: Wallet | None) -> None:
        self._store = store
        # The holds that the cache saw have most likely ended.
        self._budget = budget and budget.changed(held=0)
        self._wallet = wallet and wallet.at_rest()
        self._collisions = 0
        self._is_budget_stale = False
        # A hold whose write got no answer, and so may have been placed.
        self._doubtful: Bill | None = None

    def admit(self, quote: Quote, blank: Bill) -> Claim:
        """Hold what the call may cost, or raise a 402, a 429 or a 503."""
        try:
            return self._admit(quote, blank)
        except ApiError:
            if self._doubtful:
                withdraw(self._doubtful)
            raise

    def _admit(self, quote: Quote, blank: Bill) -> Claim:
        for _ in attempts():
            sources = self._sources()
            if not sources or not quote.cost(quote.output_limit):
                return blank.claim
            limit = quote.limit_within(sources)
            claim = self._plan(blank.claim, limit, quote.cost(limit))
            if claim and (placed := self._place(Bill(claim=claim, row=blank.row))):
                return placed
        count("WriteContention")
        raise TryLater("budget_busy", "Too many calls are starting at once. Try again shortly.", 1)

    def _sources(self) -> list[Funds]:
        if self._budget and (self._is_budget_stale or self._budget.is_due_to_turn):
            self._budget = current_budget(self._store, self._budget.end_user_id)
            self._is_budget_stale = False
        if self._budget and self._budget.is_suspended:
            message = "This budget is suspended. The platform can resume it."
            raise ApiError(402, "budget_suspended", message)
        return [source.funds for source in (self._budget, self._wallet) if source]

    def _plan(self, blank: Claim, limit: int, amount: int) -> Claim | None:
        shard = self._wallet.shard_for(amount) if self._wallet else None
        if self._wallet and shard is None:
            wallets.gather(self._store, self._wallet, amount)
            self._read_wallet()
            return None
        budget = self._budget and BudgetClaim(
            end_user_id=self._budget.end_user_id,
            budget_id=self._budget.id,
            epoch=self._budget.epoch,
            period_start=self._budget.period_start,
        )
        return blank.model_copy(
            update={
                "amount": amount,
                "output_limit": limit,
                "wallet_shard": shard,
                "budget": budget,
            }
        )

    def _place(self, bill: Bill) -> Claim | None:
        claim, store = bill.claim, self._store
        hold = bill.as_hold()
        on_budget = self._budget and budgets.holding(store, self._budget, claim.amount)
        on_wallet = None
        if claim.wallet_shard is not None:
            on_wallet = wallets.holding(store, claim.wallet_shard, claim.amount)
        writes: list[Write] = [write for write in (hold, on_budget, on_wallet) if write]
        try:
            commit(*writes, attempts=1)
        except ConditionFailed as refused:
            if refused.write is hold and refused.found:
                # An earlier attempt was applied after all.
                return Bill.model_validate_json(refused.found["doc"]).claim
            if refused.write is on_wallet:
                self._read_wallet()
            else:
                # Only a read may conclude that there is no budget any more.
                self._budget = Budget.decode(refused.found) if refused.found else self._budget
                self._is_budget_stale = not refused.found
                self._forget_budget(claim)
        except Contended as collision:
            # A read never collides, so calls that cannot be paid for stop competing here.
            self._is_budget_stale = on_budget in collision.writes
            if on_wallet in collision.writes:
                self._ease_wallet(claim)
        except Unavailable:
            if self._doubtful:
                raise
            self._doubtful = bill
        else:
            return claim
        return None

    def _ease_wallet(self, claim: Claim) -> None:
        self._collisions += 1
        wallet, shard = self._wallet, claim.wallet_shard
        if self._collisions < COLLISIONS_TO_SPLIT or wallet is None or shard is None:
            return
        if wallets.split(self._store, wallet, shard, claim.amount):
            self._read_wallet()

    def _forget_budget(self, claim: Claim) -> None:
        if claim.budget:
            forget(budgets.cached_budget(self._store, claim.budget.end_user_id).name)

    def _read_wallet(self) -> None:
        forget(wallets.cached_wallet(self._store).name)
        self._wallet = wallets.read_wallet(self._store)


def forget(name: str) -> None:
    """Drop an entry that shows too much money. If it stays, it only costs a second attempt."""
    with suppress(CacheDown):
        run(("DEL", name))
