"""What a model call needs of billing: hold its worst cost, then settle its real one."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tollgate.base.errors import ApiError, InvalidApiKey, Unavailable
from tollgate.identity.access.context import AuthContext
from tollgate.identity.tenants.platforms import Platform, cached_platform
from tollgate.infra.cache.entries import Cached, prefetch
from tollgate.metering.billing.admission import Admission
from tollgate.metering.billing.budgets import Budget, cached_budget
from tollgate.metering.billing.calls import Call
from tollgate.metering.billing.exhaustion import note_refusal
from tollgate.metering.billing.held_call import Hold
from tollgate.metering.billing.holds import Bill, Claim
from tollgate.metering.billing.plan_budgets import budget_in_force, is_in_force
from tollgate.metering.billing.uncapped import note_uncapped
from tollgate.metering.billing.wallets import cached_wallet, read_wallet
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.calls.tickets import Ticket, new_name
from tollgate.metering.limits.terms import CachedTerms
from tollgate.metering.pricing.payers import Payer
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.screening import screen
from tollgate.metering.pricing.turns import Turn

__all__ = ["GRACE_SECONDS", "Account", "Hold"]

# A hold outlasts its invocation by this much, so that clocks need not agree.
GRACE_SECONDS = 30


class Account:
    """Who pays: the platform's wallet, and the end user's budget or their plan's."""

    def __init__(
        self,
        auth: AuthContext,
        platform: Cached[Platform | None] | None = None,
        terms: CachedTerms | None = None,
    ) -> None:
        self._auth = auth
        self._platform = platform or cached_platform(auth.store)
        self._terms = terms or CachedTerms(auth.store, auth.end_user_id, self._platform)
        self._wallet = cached_wallet(auth.store)
        self._budget = cached_budget(auth.store, auth.end_user_id) if auth.end_user_id else None

    @property
    def entries(self) -> list[Cached[Any]]:
        """To prefetch together with the request's other cache reads."""
        budget = [self._budget] if self._budget else []
        return [self._platform, self._wallet, *budget, *self._terms.entries]

    def require_funds(self, is_paid: bool = True) -> None:
        """For work that holds nothing: a 402 if no model call could follow it.

        A run on free models, which is not `is_paid`, needs no money.
        """
        prefetch(*self.entries)
        store, budget = self._auth.store, self._binding_budget()
        # The cache does not follow what calls spend.
        if budget and is_paid:
            budget = budget_in_force(store, budget.end_user_id)
        if budget:
            budget.refuse_if_suspended()
        if is_paid and budget and budget.remaining <= 0:
            raise ApiError(402, "budget_exhausted", "The budget is spent. Top it up.")
        if is_paid and self._owner().wallet_enforced and read_wallet(store).funds.unspent <= 0:
            raise ApiError(402, "wallet_insufficient", "The platform's wallet is empty. Top it up.")

    def hold(self, call: Call, deadline: float) -> Hold:
        """`deadline` is when the invocation is ended, on the time.monotonic() clock.

        It may wait for some seconds, if calls in flight hold the money.
        """
        platform, budget = self._owner(), self._binding_budget()
        screened = screen(call, has_budget=budget is not None)
        call = replace(call, body=screened.body, betas=screened.betas)
        markup = float(self._terms.value.markup_percent)
        payer = Payer(self._auth, markup, bool(platform.settings.fit_output_to_budget))
        bill = self._blank_bill(call, platform, deadline)
        if budget is None and not platform.wallet_enforced:
            return Hold(call, bill, payer, deadline, screened.adjusted)
        admission = Admission(bill, budget, self._wallet.value, platform.wallet_enforced)
        turn = Turn(Quote.of(call, payer), deadline)
        try:
            claim = turn.take(admission.admit)
        except ApiError as refusal:
            if refusal.code == "budget_exhausted" and admission.budget:
                with suppress(Unavailable):
                    price = turn.quote.price(turn.quote.output_limit)
                    note_refusal(self._auth.store, admission.budget, price)
            raise
        row = bill.row
        if budget := admission.budget:
            row = row.changed(budget_id=budget.id, period_start=budget.period_start)
        bill = bill.model_copy(update={"claim": claim, "row": row})
        return Hold(call, bill, payer, deadline, screened.adjusted, turn)

    def _owner(self) -> Platform:
        if self._platform.value is None:
            raise InvalidApiKey("its platform has been deleted.")
        return self._platform.value

    def _binding_budget(self) -> Budget | None:
        """From the cache alone, except on the first call after a plan has changed."""
        if self._budget is None or self._auth.end_user_id is None:
            return None
        terms, budget = self._terms.value, self._budget.value
        if terms.end_user is None:
            # Their budget is erased with them, which must not lift their cap.
            raise InvalidApiKey("its end user has been deleted.")
        if is_in_force(budget, terms.budget):
            return budget
        if terms.budget:
            return budget_in_force(self._auth.store, self._auth.end_user_id)
        is_noted = budget is not None and budget.uncapped_since is not None
        if (budget or terms.plan) and not is_noted:
            note_uncapped(self._auth.store, self._auth.end_user_id)
        return None

    def _blank_bill(self, call: Call, platform: Platform, deadline: float) -> Bill:
        auth, now = self._auth, time.time()
        name = new_name(call.request_id, int(now + deadline - time.monotonic()) + GRACE_SECONDS)
        row = CallRow(
            request_id=call.request_id,
            request_type=call.request_type,
            end_user_id=auth.end_user_id,
            api_key_id=auth.key_id,
            is_delegated=auth.key_type == "platform" and auth.end_user_id is not None,
            model=call.model.slug,
            model_id=call.model.id,
            metadata=call.metadata or {},
            tags=dict(call.tags),
            ticket=name,
        )
        visit = call.visit
        ticket = Ticket(
            name=name,
            opened=round(now, 3),
            draft=row.stored(),
            origin=visit.origin(auth) if visit and not visit.amend else None,
            ttl=int(now) + platform.settings.audit_days * 86_400,
        )
        claim = Claim(platform_id=platform.id, ticket=name, end_user_id=auth.end_user_id)
        return Bill(claim=claim, row=row, ticket=ticket)
