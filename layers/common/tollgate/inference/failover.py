"""Trying providers and keys in turn, until one starts to answer."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from tollgate.base.telemetry import count, logger
from tollgate.catalog.provider_keys.records import ProviderKey
from tollgate.inference.caller import Caller
from tollgate.inference.rests import Rests
from tollgate.inference.routing import Offer
from tollgate.infra import vault
from tollgate.providers.model import ProviderError, Target

T = TypeVar("T")

# API Gateway drops a connection that has been silent for five minutes.
_LONGEST_SILENCE_SECONDS = 290.0


class Failover:
    def __init__(self, caller: Caller, offers: Sequence[Offer], rests: Rests) -> None:
        self._caller = caller
        self._rests = rests
        self._attempts = sorted(
            ((offer, key) for offer in offers for key in offer.keys),
            key=lambda pair: rests.is_resting(pair[1], pair[0].config.provider_model_id),
        )
        # Who is being tried, or has answered.
        self.offer, self._key = self._attempts[0]
        self.first_sent_at: float | None = None

    def run(self, send: Callable[[Target, float], T]) -> T:
        """`send` gets a target and the time by which it must answer. The last failure is raised."""
        give_up_at = min(self._caller.deadline, time.monotonic() + _LONGEST_SILENCE_SECONDS)
        *others, last = self._attempts
        for offer, key in others:
            # Half of the time that is left is kept for those still to be tried.
            patience = offer.provider.timeout_seconds or (give_up_at - time.monotonic()) / 2
            try:
                return self._try(offer, key, send, patience, give_up_at)
            except vault.BrokenSeal:
                continue
            except ProviderError as failure:
                if not failure.retryable or time.monotonic() >= give_up_at:
                    raise
        offer, key = last
        patience = offer.provider.timeout_seconds or _LONGEST_SILENCE_SECONDS
        return self._try(offer, key, send, patience, give_up_at)

    def note_failure(self, failure: ProviderError) -> None:
        if failure.status == 400:
            return  # The request's fault.
        # Without the message: a provider's reason may quote the prompt.
        logger.warning(
            "Provider call failed",
            request_id=self._caller.request_id,
            provider=self.offer.provider.slug,
            llm_config_id=self._key.id,
            code=failure.code,
            upstream_status=failure.upstream_status,
        )
        count("ProviderFailures")
        # Running into the caller's own deadline says little about the key.
        if failure.retryable and time.monotonic() < self._caller.deadline:
            self._rests.begin(self._key, self.offer.config.provider_model_id, failure)

    def _try(
        self,
        offer: Offer,
        key: ProviderKey,
        send: Callable[[Target, float], T],
        patience: float,
        give_up_at: float,
    ) -> T:
        self.offer, self._key = offer, key
        target = offer.target(vault.unseal(self._caller.store, key.id, key.secret))
        now = time.monotonic()
        self.first_sent_at = self.first_sent_at or now
        try:
            return send(target, min(give_up_at, now + patience))
        except ProviderError as failure:
            self.note_failure(failure)
            raise
