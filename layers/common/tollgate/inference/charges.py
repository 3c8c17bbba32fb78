"""A call's money: a hold, what may be sent under it, and the log row that ends it.

An attempt that fails but reports usage ends its hold and gets a row, at its own provider's prices.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.inference import reporting
from tollgate.inference.caller import Caller
from tollgate.inference.choices import Choice
from tollgate.inference.counting import count_for_hold
from tollgate.inference.exchange import Ask, Exchange
from tollgate.inference.failover import Failover, Try
from tollgate.metering.billing.account import Account, Hold
from tollgate.metering.billing.calls import Call, Ending, Outcome
from tollgate.metering.pricing.bodies import with_limit
from tollgate.metering.pricing.prices import Prices
from tollgate.metering.pricing.screening import screen
from tollgate.providers.model import ProviderError, Usage


class Charges:
    def __init__(
        self, caller: Caller, ask: Ask, choices: Sequence[Choice], failover: Failover
    ) -> None:
        self._caller = caller
        self._failover = failover
        # A translation asks for nothing that its original does not, so the original is held for.
        held_for = next((each for each in choices if each.exchange.dialect != "chat"), choices[0])
        self.form = form = held_for.exchange
        self._call = Call(
            request_id=caller.request_id,
            request_type=ask.request_type,
            model=held_for.offer.model,
            body=form.body,
            configs=[choice.offer.config for choice in choices],
            metadata=ask.metadata,
            dialect=form.dialect,
            betas=form.betas,
            count_input=lambda: count_for_hold(caller, held_for),
            is_strict=caller.is_strict,
            # In Messages the output limit is mandatory, so clients send the most there is.
            always_fits=ask.request_type == "message",
            tags=caller.tags,
            visit=caller.notes.visit,
        )
        self._hold: Hold
        self.is_held = False
        # Of all attempts so far. The price is in nano-dollars.
        self.price = self.tokens = 0
        self._tries_logged = 0

    def hold(self, account: Account) -> None:
        self._hold = account.hold(self._call, self._caller.settled_by)
        self.is_held = True
        self._caller.reply_headers.update(self._hold.headers)

    def as_paid_for(self, exchange: Exchange) -> tuple[Json, tuple[str, ...], tuple[str, ...]]:
        """Its body and betas as the hold allows them, and the fields left out as unpriced."""
        hold = self._hold
        if exchange is self.form:
            return hold.body, hold.betas, hold.adjusted
        call = replace(
            self._call, body=exchange.body, dialect=exchange.dialect, betas=exchange.betas
        )
        screened = screen(call, has_budget=hold.has_budget)
        body = with_limit(screened.body, exchange.dialect, hold.output_limit)
        return body, screened.betas, screened.adjusted

    def settle(
        self, usage: Usage, is_estimate: bool, status: Ending, failure: ProviderError | None
    ) -> None:
        """For the latest attempt."""
        caller, hold, tries = self._caller, self._hold, self._ended_tries()
        offer = tries[-1].choice.offer
        outcome = Outcome(
            usage=usage,
            prices=Prices.charged(offer.config, usage, tries[-1].body),
            provider_id=offer.provider.id,
            provider_slug=offer.provider.slug,
            provider_model_id=offer.config.provider_model_id,
            estimated=is_estimate,
            status=status,
            error=failure,
            attempts=reporting.for_log(tries),
        )
        self.is_held = False
        hold.settle(outcome)
        self.price += hold.price
        self.tokens += usage.total_tokens
        caller.cost += hold.cost
        caller.price += hold.price
        reporting.trace(caller, tries, reporting.Spent(usage, hold.cost, hold.price))

    def release(self, error: BaseException) -> None:
        if not self.is_held:
            return
        self.is_held = False
        offer, tries = self._failover.choice.offer, self._ended_tries()
        self._hold.release(
            error if isinstance(error, ApiError) else None,
            provider_id=offer.provider.id,
            provider_slug=offer.provider.slug,
            provider_model_id=offer.config.provider_model_id,
            attempts=reporting.for_log(tries),
        )
        reporting.trace(self._caller, tries, None)

    def _ended_tries(self) -> list[Try]:
        """Those that were made under the present hold."""
        tries = self._failover.tries[self._tries_logged :]
        self._tries_logged += len(tries)
        for tried in tries:
            tried.ended = tried.ended or time.monotonic()
        return tries
