"""The order in which providers and keys are tried, and what is remembered of each try."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tollgate.base.errors import ApiError
from tollgate.base.telemetry import count, logger
from tollgate.base.types import Json
from tollgate.catalog.provider_keys.records import ProviderKey, cached_ring
from tollgate.inference.caller import LONGEST_SILENCE_SECONDS, Caller
from tollgate.inference.choices import Choice
from tollgate.inference.rests import Rests
from tollgate.infra import vault
from tollgate.providers.model import ProviderError, Target


@dataclass(slots=True)
class Try:
    """Times are `time.monotonic()`'s, and 0 until they have come."""

    choice: Choice
    key: ProviderKey
    target: Target
    # As it was sent, and the client's fields that were adjusted for that.
    body: Json = field(default_factory=dict, repr=False)
    adjusted: Sequence[str] = ()
    sent: float = 0
    answered: float = 0
    ended: float = 0
    failure: ProviderError | None = None


class Failover:
    def __init__(self, caller: Caller, choices: Sequence[Choice], rests: Rests) -> None:
        self._caller = caller
        self._rests = rests
        self._order = sorted(
            ((choice, key) for choice in choices for key in choice.offer.keys),
            key=lambda pair: rests.is_resting(pair[1], pair[0].offer.config.provider_model_id),
        )
        # Those that have begun.
        self.tries: list[Try] = []

    @property
    def choice(self) -> Choice:
        """Who is being tried, or has answered."""
        return self.tries[-1].choice if self.tries else self._order[0][0]

    @property
    def has_backup(self) -> bool:
        """Whether another could follow the latest try."""
        last_choice, last_key = self._order[-1]
        return not (self.tries[-1].choice is last_choice and self.tries[-1].key is last_key)

    def __iter__(self) -> Iterator[Try]:
        """Goes on for as long as each try has failed in a way that another may not."""
        for choice, key in self._order:
            if self.tries and not self._may_go_on(self.tries[-1]):
                return
            if self.tries and not self._is_unchanged(key):
                continue
            try:
                target = choice.offer.target_with(self._caller.store, key)
            except vault.BrokenSeal:
                continue
            yield Try(choice, key, target)

    def begin(self, tried: Try) -> float:
        """Gives the time by which it must answer.

        Having a backup shortens nothing: a slow answer may be healthy, and is being paid for.
        """
        self.tries.append(tried)
        tried.sent = time.monotonic()
        patience = tried.choice.offer.provider.timeout_seconds or LONGEST_SILENCE_SECONDS
        return min(self._caller.deadline, tried.sent + patience)

    def last_failure(self) -> ApiError:
        """With the shortest wait that any provider asked for: after it, one will take calls."""
        failures = [tried.failure for tried in self.tries if tried.failure]
        waits = [failure.retry_after for failure in failures if failure.retry_after is not None]
        if waits and failures[-1].retryable:
            failures[-1].headers["retry-after"] = str(min(waits))
        return failures[-1] if failures else vault.BrokenSeal()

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
