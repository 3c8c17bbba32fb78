"""Placing a hold: the call's ticket, and its worst case on wallet and budget, all sent at once.

The first attempt is planned from the cache, without a read. It cannot overspend, since each
write's condition is checked against the table. If one is refused the other is taken back, and
the next attempt has fresh facts. A hold that is left half made errs towards too much.
"""

import time
from contextlib import suppress

from tollgate.base.errors import InvalidApiKey, TryLater, Unavailable
from tollgate.base.telemetry import count
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.cache.connection import CacheDown, run
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, Write, commit_each, may_land_late
from tollgate.metering.billing import agenda, budgets, crowds, wallets
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.holds import EPOCH_TAG_LENGTH, Bill, Claim, Mark
from tollgate.metering.billing.recovery import expired, present_budget, present_wallet
from tollgate.metering.billing.releasing import Release
from tollgate.metering.billing.retries import attempts
from tollgate.metering.billing.wallets import Wallet
from tollgate.metering.calls import tickets
from tollgate.metering.pricing.grants import Grant
from tollgate.metering.pricing.payers import Funds
from tollgate.metering.pricing.quotes import Quote


class Admission:
    """`budget` and `wallet` are the cached ones. The budget is None where there is none."""

    def __init__(
        self, blank: Bill, budget: Budget | None, wallet: Wallet, is_enforced: bool
    ) -> None:
        self._blank = blank
        self._store = Store(blank.claim.platform_id)
        # The holds that the cache saw have most likely ended.
        self.budget = budget.changed(held=0) if budget and budget.held else budget
        self._wallet = wallet.at_rest() if wallet.funds.held else wallet
        self._is_enforced = is_enforced
        self._has_begun = self._was_refused = self._may_echo = False
        self._filed: Write | None = None

    def admit(self, quote: Quote) -> Claim:
        """Hold what the call may cost, or raise a 402, a 429 or a 503. It may be asked again."""
        if self._has_begun:
            self._read_budget()
            if self._is_enforced:
                self._wallet = present_wallet(self._store)
        self._has_begun = True
        for _ in attempts():
            sources = self._sources()
            if not sources or not quote.cost(quote.output_limit):
                return self._blank.claim
            if claim := self._try(quote.grant(sources)):
                return claim
        count("WriteContention")
        raise TryLater("budget_busy", "Too many calls are starting at once. Try again shortly.", 1)

    def _sources(self) -> list[Funds]:
        if self.budget and self.budget.is_due_to_turn:
            self._read_budget()
        if self.budget:
            self.budget.refuse_if_suspended()
        wallet = self._wallet if self._is_enforced else None
        return [source.funds for source in (self.budget, wallet) if source]

    def _try(self, grant: Grant) -> Claim | None:
        cost = grant.cost if self._is_enforced else 0
        # A wallet that is not enforced is marked too, so that it is charged once.
        shard = self._wallet.shard_for(cost) if self._is_enforced else self._wallet.any_shard()
        if shard is None:
            wallets.gather(self._store, self._wallet, cost)
            self._read_wallet()
            return None
        name, budget = self._blank.claim.ticket, self.budget
        planned = {"output_limit": grant.limit, "wallet": Mark(name, cost, shard=shard)}
        if budget:
            witness = shard if budget.is_crowded else None
            mark = Mark(name, grant.price, budget.epoch[-EPOCH_TAG_LENGTH:], witness)
            planned |= {"budget": mark, "epoch": budget.epoch}
        claim = self._blank.claim.model_copy(update=planned)
        started = time.monotonic()
        try:
            is_placed = self._place(claim, grant)
        except Unavailable:
            # What may or may not have been placed is taken back. Failing that, it expires.
            with suppress(Unavailable):
                Release(claim, None).run(is_in_time=False)
            raise
        self._may_echo |= may_land_late(started)
        if not is_placed:
            return None
        return claim.model_copy(update={"may_echo": True}) if self._may_echo else claim

    def _place(self, claim: Claim, grant: Grant) -> bool:
        assert claim.wallet
        store, budget = self._store, self.budget
        needed = self._wallet.needed_for(claim.wallet, grant.wallet_keep)
        on_wallet = wallets.holding(store, claim.wallet, needed if self._is_enforced else None)
        on_budget = None
        if budget and claim.budget:
            on_budget = budgets.holding(store, budget, claim.budget, grant.budget_keep)
        # A budget that has refused once is likely to again, so the wallet waits for its answer.
        if on_budget and (claim.is_crowded or self._was_refused):
            budget_item, _ = _send((on_budget, claim.budget), (self._filing(claim), None))
            (shard,) = _send((on_wallet, claim.wallet)) if budget_item else (None,)
        else:
            shard, budget_item, _ = _send(
                (on_wallet, claim.wallet), (on_budget, claim.budget), (self._filing(claim), None)
            )
        if shard and (budget_item or not on_budget):
            self._look_after(claim, shard, budget_item)
            return True
        refused = {"wallet": None} if budget_item else {"budget": None}
        if shard or budget_item:
            Release(claim.model_copy(update=refused), None).run()
        self._was_refused = True
        if on_budget and not budget_item:
            self._forget_budget()
            self._read_budget()
        else:
            self._read_wallet()
        return False

    def _filing(self, claim: Claim) -> Write | None:
        ticket = self._blank.ticket
        if claim.budget and claim.is_crowded:
            ticket = ticket.model_copy(update={"budget_mark": claim.budget.text})
        filing = tickets.filing(self._store, ticket)
        is_news, self._filed = filing != self._filed, filing
        return filing if is_news else None

    def _look_after(self, claim: Claim, shard: Item, budget: Item | None) -> None:
        """Upkeep that the items, as this hold has left them, are in need of."""
        assert claim.wallet
        if wallets.is_due_to_spread(shard):
            with suppress(Unavailable):
                wallets.spread(self._store, claim.wallet)
                forget(wallets.cached_wallet(self._store).name)
        if budget and claim.end_user_id and claim.is_crowded:
            crowds.thin_out(self._store, claim.end_user_id, budget)
        elif budget and len(budget["holds"]) >= budgets.CROWD:
            self._forget_budget()
        if budget and claim.end_user_id and expired(map(Mark.parse, budget["holds"])):
            # Reading the budget ends the calls that those marks are left over from.
            present_budget(self._store, claim.end_user_id)
        expires = tickets.expiry_of(claim.ticket)
        if shard.get("watched", 0) < expires:
            until = agenda.watch(self._store, expires)
            commit_each([wallets.watching(self._store, claim.wallet.shard or 0, until)])

    def _forget_budget(self) -> None:
        if self.budget:
            forget(budgets.cached_budget(self._store, self.budget.end_user_id).name)

    def _read_budget(self) -> None:
        if self.budget:
            end_user_id = self.budget.end_user_id
            self.budget = present_budget(self._store, end_user_id)
            if self.budget is None and end_users(self._store).find(end_user_id) is None:
                raise InvalidApiKey("its end user has been deleted.")

    def _read_wallet(self) -> None:
        forget(wallets.cached_wallet(self._store).name)
        self._wallet = present_wallet(self._store)


def _send(*writes: tuple[Write | None, Mark | None]) -> list[Item | None]:
    """Each item as its write has left it, or None if that was refused or there was none."""
    answers = commit_each([write for write, _ in writes], tries=2)
    items: list[Item | None] = []
    for (_, mark), answer in zip(writes, answers, strict=True):
        if isinstance(answer, ConditionFailed):
            # An earlier sending may have been applied after all.
            is_placed = mark and answer.found and mark.text in answer.found.get("holds", ())
            items.append(answer.found if is_placed else None)
        else:
            items.append(answer)
    return items


def forget(name: str) -> None:
    """Drop an entry that shows too much money. If it stays, it only costs a second attempt."""
    with suppress(CacheDown):
        run(("DEL", name))
