"""One model call: routed, admitted and held for, sent, and then settled exactly once."""

from collections.abc import Callable
from typing import TypeVar

from tollgate.base.errors import ApiError
from tollgate.base.telemetry import measure
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.inference.caller import Caller
from tollgate.inference.choices import Choice, able_to_serve, name_for_client
from tollgate.inference.exchange import Ask, Attempt, Exchange
from tollgate.inference.failover import Failover
from tollgate.inference.rests import Rests
from tollgate.inference.routing import Router
from tollgate.infra.cache.entries import load_all
from tollgate.metering.billing import tokens
from tollgate.metering.billing.account import Account
from tollgate.metering.billing.calls import Call, Ending, Outcome
from tollgate.metering.billing.prices import Prices
from tollgate.metering.limits.limiter import Limiter
from tollgate.providers.model import ProviderError, Usage
from tollgate.providers.parameters import output_limit

T = TypeVar("T")

PROVIDER_HEADER = "tollgate-provider"


class ModelCall:
    """Making one takes quota and money, or raises and takes neither. Then `send` must follow."""

    def __init__(self, caller: Caller, ask: Ask) -> None:
        self._caller = caller
        # An agent's time before its model call is spent on hooks and retrieval, not added by us.
        self._shows_added_delay = not caller.is_counted and ask.request_type != "agent"
        platform = cached_platform(caller.store)
        router, rests = Router(caller.store, ask.model), Rests(caller.store)
        limiter = Limiter(caller.auth, caller.source_ip, platform)
        account = Account(caller.auth, platform)
        load_all(*router.entries, rests.entry, *limiter.entries, *account.entries)

        choices = able_to_serve(caller, ask, router.offers(ask.kind))
        self.model = choices[0].offer.model
        self._failover = Failover(caller, choices, rests)
        self._held_for = choices[0].exchange
        body = self._held_for.body
        call = Call(
            request_id=caller.request_id,
            request_type=ask.request_type,
            model=self.model,
            body=body,
            configs=[choice.offer.config for choice in choices],
            metadata=ask.metadata,
        )
        expected = tokens.estimate_input(body) + (output_limit(body) or 0)
        self._quota = limiter.reserve(expected, requests=0 if caller.is_counted else 1)
        try:
            self._hold = account.hold(call, caller.invocation_deadline)
        except BaseException:
            self._quota.cancel()
            raise
        caller.is_counted = True
        caller.reply_headers.update(self._quota.headers | self._hold.headers)
        # What the caller is charged, in nano-dollars.
        self.price = 0

    @property
    def choice(self) -> Choice:
        """Who is being tried, or has answered."""
        tries = self._failover.tries
        return tries[-1].choice if tries else self._failover.first

    def send(self, send: Callable[[Exchange, Attempt], T]) -> T:
        """If this returns, `settle` or `release` must follow."""
        caller = self._caller
        try:
            for tried in self._failover:
                exchange = tried.choice.exchange
                caller.show_adjusted(tried.choice.adjusted)
                body = self._hold.body if exchange is self._held_for else exchange.body
                attempt = Attempt(
                    tried.target,
                    body,
                    self.model.slug,
                    tried.answer_by,
                    caller.deadline,
                    exchange.betas,
                )
                try:
                    answer = send(exchange, attempt)
                    break
                except ProviderError as failure:
                    name_for_client(failure, exchange)
                    self._failover.note_failure(failure)
        except BaseException as error:
            self.release(error)
            raise
        caller.adjusted += self.choice.adjusted
        caller.reply_headers[PROVIDER_HEADER] = self.choice.offer.provider.slug
        if self._shows_added_delay:
            added_ms = (self._failover.tries[0].started - caller.started) * 1000
            caller.afterwards.append(lambda: measure("AddedDelay", added_ms))
        return answer

    def settle(
        self,
        reported: Usage | None,
        produced_bytes: int,
        status: Ending = "success",
        failure: ProviderError | None = None,
    ) -> Usage:
        """Charge for the call, and give the usage that was charged for."""
        usage = reported
        # What a provider had reported when its stream was cut lags behind what it had produced.
        if usage is None or status != "success":
            usage = tokens.estimate_usage(self._hold.body, produced_bytes, reported)
        offer = self.choice.offer
        outcome = Outcome(
            usage=usage,
            prices=Prices.of(offer.config.prices_at(usage.input_tokens)),
            provider_id=offer.provider.id,
            provider_slug=offer.provider.slug,
            provider_model_id=offer.config.provider_model_id,
            estimated=usage != reported,
            status=status,
            error=failure,
        )
        self.price = self._hold.settle(outcome)
        self._caller.cost += self.price
        self._caller.price += self.price
        if status == "success" and self.model.model_kind == "chat":
            self._caller.usage += usage
        self._quota.settle(usage.input_tokens + usage.output_tokens)
        return usage

    def note_failure(self, failure: ProviderError) -> None:
        """Of a stream that had begun."""
        self._failover.note_failure(failure)

    def release(self, error: BaseException) -> None:
        """End a call that produced nothing, at no cost."""
        offer = self.choice.offer
        self._hold.release(
            error if isinstance(error, ApiError) else None,
            provider_id=offer.provider.id,
            provider_slug=offer.provider.slug,
            provider_model_id=offer.config.provider_model_id,
        )
        if isinstance(error, ProviderError):
            self._quota.settle(0)
        else:
            self._quota.cancel()  # We could not make the call: that is no use of the caller's.
