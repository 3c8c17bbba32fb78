"""One model call: routed, admitted and held for, sent, and then settled exactly once."""

import time
from collections.abc import Callable
from typing import TypeVar

from tollgate.base.money import usd_text
from tollgate.base.startup import during_init
from tollgate.base.telemetry import measure
from tollgate.identity.auth.standing import require_standing
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.inference.caller import Caller
from tollgate.inference.charges import Charges
from tollgate.inference.choices import Choice, able_to_serve, name_for_client
from tollgate.inference.exchange import Ask, Attempt, Exchange
from tollgate.inference.failover import Failover, Try
from tollgate.inference.rests import Rests
from tollgate.inference.routing import Router
from tollgate.inference.warming import warm_up
from tollgate.infra.cache.entries import load_all
from tollgate.metering.billing.account import Account
from tollgate.metering.billing.calls import Ending
from tollgate.metering.limits.limiter import Limiter
from tollgate.metering.limits.terms import CachedTerms
from tollgate.metering.pricing.tokens import estimate_usage, expected_tokens
from tollgate.providers.model import ProviderError, Usage

T = TypeVar("T")

PROVIDER_HEADER, COST_HEADER = "tollgate-provider", "tollgate-cost-usd"
# A call that has waited longer for its hold may have lost its rights meanwhile.
_FRESH_SECONDS = 0.5
# Text has about four. A count that would need more was taken before the output had ended.
_MOST_BYTES_PER_TOKEN = 12

during_init(warm_up)


class ModelCall:
    """Making one takes quota and money, or raises and takes neither. Then `send` must follow."""

    def __init__(self, caller: Caller, ask: Ask) -> None:
        self._caller = caller
        # An agent's time before its model call is spent on hooks and retrieval, not added by us.
        self._shows_added_delay = not caller.is_counted and ask.request_type != "agent"
        auth, store = caller.auth, caller.store
        if caller.is_counted:
            require_standing(auth)
        platform = cached_platform(store)
        terms = CachedTerms(store, auth.end_user_id, platform)
        router, rests = Router(store, ask.model), Rests(store)
        limiter = Limiter(auth, caller.source_ip, platform, terms)
        account = Account(auth, platform, terms)
        load_all(*router.entries, rests.entry, *limiter.entries, *account.entries)
        terms.value.require_model(ask.model)

        choices = able_to_serve(caller, ask, router.offers(ask.kind))
        self.model = choices[0].offer.model
        self._failover = Failover(caller, choices, rests)
        self._charges = Charges(caller, ask, choices, self._failover)
        form = self._charges.form
        expected = expected_tokens(form.body, form.kind, form.dialect)
        self._quota = limiter.reserve(expected, requests=0 if caller.is_counted else 1)
        self._admitted_at = time.monotonic()
        try:
            self._charges.hold(account)
        except BaseException:
            self._quota.cancel()
            raise
        caller.is_counted = True
        caller.reply_headers.update(self._quota.headers)

    @property
    def choice(self) -> Choice:
        """Who is being tried, or has answered."""
        return self._failover.choice

    @property
    def has_backup(self) -> bool:
        return self._failover.has_backup

    @property
    def price(self) -> int:
        """What the caller has been charged for all its attempts, in nano-dollars."""
        return self._charges.price

    def send(self, send: Callable[[Exchange, Attempt], T]) -> T:
        """If this returns, `settle` or `release` must follow. If it raises, it has been ended."""
        try:
            answer = self._first_answer(send)
        except BaseException as error:
            self.release(error)
            raise
        caller, tries = self._caller, self._failover.tries
        tries[-1].answered = time.monotonic()
        caller.adjusted += tries[-1].adjusted
        caller.reply_headers[PROVIDER_HEADER] = self.choice.offer.provider.slug
        if self._shows_added_delay:
            added_ms = (tries[0].sent - caller.started) * 1000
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
        usage, exchange = reported, self.choice.exchange
        if usage is None or (status != "success" and _lags(usage, produced_bytes)):
            sent = self._failover.tries[-1].body
            usage = estimate_usage(sent, produced_bytes, reported, exchange.kind, exchange.dialect)
        with self._quota.settling(self._charges.tokens + usage.total_tokens):
            self._charges.settle(usage, usage != reported, status, failure)
        if exchange.kind == "chat":
            self._caller.usage += usage
        return usage

    def note_failure(self, failure: ProviderError) -> None:
        """Of a stream that had begun."""
        self._failover.note_failure(failure)

    def release(self, error: BaseException) -> None:
        """End a call whose latest attempt used nothing."""
        self._charges.release(error)
        if isinstance(error, ProviderError) or self._charges.tokens:
            self._quota.settle(self._charges.tokens)
        else:
            self._quota.cancel()  # We could not make the call: that is no use of the caller's.

    def _first_answer(self, send: Callable[[Exchange, Attempt], T]) -> T:
        for tried in self._failover:
            exchange = tried.choice.exchange
            attempt = self._prepared(tried)
            try:
                return send(exchange, attempt)
            except ProviderError as failure:
                name_for_client(failure, exchange)
                self._failover.note_failure(failure)
                if failure.usage and not failure.usage.is_zero:
                    self._charges.settle(failure.usage, False, "error", failure)
                    self._caller.reply_headers[COST_HEADER] = usd_text(self._caller.price)
        raise self._failover.last_failure()

    def _prepared(self, tried: Try) -> Attempt:
        caller, charges = self._caller, self._charges
        if not charges.is_held:
            # The last attempt has spent its hold. Without another, two could pass a cap.
            charges.hold(Account(caller.auth))
        if self._failover.tries or time.monotonic() > self._admitted_at + _FRESH_SECONDS:
            require_standing(caller.auth)
        exchange = tried.choice.exchange
        tried.body, betas, unpriced = charges.as_paid_for(exchange)
        tried.adjusted = [*tried.choice.adjusted, *map(exchange.own_name, unpriced)]
        caller.refuse_if_strict(tried.adjusted)
        caller.show_adjusted(tried.adjusted)
        answer_by = self._failover.begin(tried)
        return Attempt(tried.target, tried.body, self.model.slug, answer_by, caller.deadline, betas)


def _lags(reported: Usage, produced_bytes: int) -> bool:
    """Whether this is only what a provider had reported when its stream was cut."""
    output = reported.output_tokens
    return output <= 1 or produced_bytes > output * _MOST_BYTES_PER_TOKEN
