"""The order in which providers and keys are tried, and what is remembered of each try."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tollgate.base.telemetry import count, logger
from tollgate.catalog.provider_keys.records import ProviderKey, cached_ring
from tollgate.inference.caller import LONGEST_SILENCE_SECONDS, Caller
from tollgate.inference.choices import Choice
from tollgate.inference.rests import Rests
from tollgate.infra import vault
from tollgate.providers.model import ProviderError, Target


@dataclass(slots=True)
class Try:
    """Times are `time.monotonic()`'s."""

    choice: Choice
    key: ProviderKey
    target: Target
    started: float
    answer_by: float
    ended: float | None = None
    failure: ProviderError | None = None


class Failover:
    def __init__(self, caller: Caller, choices: Sequence[Choice], rests: Rests) -> None:
        self._caller = caller
        self._rests = rests
        self._order = sorted(
            ((choice, key) for choice in choices for key in choice.offer.keys),
            key=lambda pair: rests.is_resting(pair[1], pair[0].offer.config.provider_model_id),
        )
        self.first = self._order[0][0]
        self.tries: list[Try] = []

    def __iter__(self) -> Iterator[Try]:
        """Leave the loop once a try has answered. It ends only by raising the last failure."""
        broken_seal = vault.BrokenSeal()
        for choice, key in self._order:
            if self.tries and not self._is_unchanged(key):
                continue
            try:
                target = choice.offer.target(vault.unseal(self._caller.store, key.id, key.secret))
            except vault.BrokenSeal:
                continue
            # Having a backup shortens nothing: a slow answer may be healthy, and is being paid for.
            patience = choice.offer.provider.timeout_seconds or LONGEST_SILENCE_SECONDS
            now = time.monotonic()
            tried = Try(choice, key, target, now, min(self._caller.deadline, now + patience))
            self.tries.append(tried)
            yield tried
            if not self._may_go_on(tried):
                break
        raise self._final_failure() or broken_seal

    def note_failure(self, failure: ProviderError) -> None:
        """Of the latest try."""
        tried = self.tries[-1]
        tried.failure, tried.ended = failure, time.monotonic()
        if failure.status == 400:
            return  # The request's fault.
        offer = tried.choice.offer
        # Without the message: a provider's reason may quote the prompt.
        logger.warning(
            "Provider call failed",
            request_id=self._caller.request_id,
            provider=offer.provider.slug,
            llm_config_id=tried.key.id,
            code=failure.code,
            upstream_status=failure.upstream_status,
        )
        count("ProviderFailures")
        # Running into the caller's own deadline says little about the key.
        if self._may_go_on(tried):
            self._rests.begin(tried.key, offer.config.provider_model_id, failure)

    def _may_go_on(self, tried: Try) -> bool:
        is_retryable = tried.failure is not None and tried.failure.retryable
        return is_retryable and time.monotonic() < self._caller.deadline

    def _is_unchanged(self, key: ProviderKey) -> bool:
        """An earlier try may have taken minutes, in which the key was replaced or deleted."""
        return key in cached_ring(self._caller.store).value.by_provider.get(key.provider_id, ())

    def _final_failure(self) -> ProviderError | None:
        """With the shortest wait that any provider asked for: after it, one will take calls."""
        failures = [tried.failure for tried in self.tries if tried.failure]
        waits = [failure.retry_after for failure in failures if failure.retry_after is not None]
        if waits and failures[-1].retryable:
            failures[-1].headers["retry-after"] = str(min(waits))
        return failures[-1] if failures else None
