"""One model call: routed, admitted and held for, sent, and then settled exactly once."""

from collections.abc import Callable
from typing import TypeVar

from tollgate.base.errors import ApiError, Invalid
from tollgate.base.telemetry import measure
from tollgate.base.types import Json
from tollgate.catalog.models import ModelKind
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.inference.caller import Caller
from tollgate.inference.failover import Failover
from tollgate.inference.rests import Rests
from tollgate.inference.routing import Offer, Router
from tollgate.infra.cache.entries import prefetch
from tollgate.metering.billing import tokens
from tollgate.metering.billing.account import Account
from tollgate.metering.billing.calls import Call, Ending, Outcome
from tollgate.metering.billing.prices import Prices
from tollgate.metering.limits.limiter import Limiter
from tollgate.providers import client
from tollgate.providers.model import ProviderError, Target, Usage
from tollgate.providers.parameters import output_limit

T = TypeVar("T")

PROVIDER_HEADER = "tollgate-provider"


class ModelCall:
    """Making one takes quota and money, or raises and takes neither. Then `send` must follow."""

    def __init__(
        self, caller: Caller, body: Json, kind: ModelKind, request_type: str, metadata: Json | None
    ) -> None:
        self._caller = caller
        # An agent's time before its model call is spent on hooks and retrieval, not added by us.
        self._shows_added_delay = not caller.is_counted and request_type != "agent"
        platform = cached_platform(caller.store)
        router, rests = Router(caller.store, body["model"]), Rests(caller.store)
        limiter = Limiter(caller.auth, caller.source_ip, platform)
        account = Account(caller.auth, platform)
        # The limiter and the account both name the platform's entry.
        prefetch(*{*router.entries, rests.entry, *limiter.entries, *account.entries})

        offers = _able_to_serve(router.offers(kind), body, kind)
        self.model = offers[0].model
        self._failover = Failover(caller, offers, rests)
        call = Call(
            request_id=caller.request_id,
            request_type=request_type,
            model=self.model,
            body=body,
            configs=[offer.config for offer in offers],
            metadata=metadata,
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

    def send(self, send: Callable[[Target, Json, float], T]) -> T:
        """If this returns, `settle` or `release` must follow. If it raises, it cost nothing."""
        failover, caller = self._failover, self._caller
        try:
            answer = failover.run(lambda target, by: send(target, self._hold.body, by))
        except BaseException as error:
            self.release(error)
            raise
        caller.reply_headers[PROVIDER_HEADER] = failover.offer.provider.slug
        if self._shows_added_delay and failover.first_sent_at:
            added_ms = (failover.first_sent_at - caller.started) * 1000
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
        offer = self._failover.offer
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
        self._caller.cost += self._hold.settle(outcome)
        self._quota.settle(usage.input_tokens + usage.output_tokens)
        return usage

    def note_failure(self, failure: ProviderError) -> None:
        """Of a stream that had begun."""
        self._failover.note_failure(failure)

    def release(self, error: BaseException) -> None:
        """End a call that produced nothing, at no cost."""
        offer = self._failover.offer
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


def _able_to_serve(offers: list[Offer], body: Json, kind: ModelKind) -> list[Offer]:
    """Those whose protocol can express the request. With none, the first one's reason is raised."""
    check = client.check_embed if kind == "embedding" else client.check_chat
    able, refusals = [], []
    for offer in offers:
        try:
            check(offer.target(), body)
        except Invalid as refusal:
            refusals.append(refusal)
        else:
            able.append(offer)
    if not able:
        raise refusals[0]
    return able
