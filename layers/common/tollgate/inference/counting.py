"""The provider's own count of a request's input tokens, which is free."""

import time
from contextlib import suppress

from tollgate.base.errors import ApiError
from tollgate.base.telemetry import count
from tollgate.inference.caller import Caller
from tollgate.inference.choices import Choice, name_for_client
from tollgate.infra import vault
from tollgate.infra.cache.connection import CacheDown
from tollgate.metering.limits.replies import limit_reached
from tollgate.metering.limits.windows import MINUTE, Meter, Window
from tollgate.providers.model import ProviderError

# For each end user or key, whatever its own limits: all share the provider's limit on counting.
COUNTS_A_MINUTE = 600
_PATIENCE_SECONDS = 5.0


def providers_count(caller: Caller, choice: Choice) -> int | None:
    """None if it has no count or fails to give one. Its refusal of the request is raised."""
    _take_turn(caller)
    deadline = min(caller.deadline, time.monotonic() + _PATIENCE_SECONDS)
    try:
        target = choice.offer.target_with(caller.store, choice.offer.keys[0])
        return choice.exchange.count(target, deadline)
    except vault.BrokenSeal:
        return None
    except ProviderError as failure:
        # What refuses a translation may be the counting route alone, as at Bedrock.
        if failure.status != 400 or choice.exchange.dialect == "chat":
            return None
        name_for_client(failure, choice.exchange)
        raise


def count_for_hold(caller: Caller, choice: Choice) -> int | None:
    """It only tightens a bound, so no failure of it is the call's."""
    with suppress(ApiError):
        return providers_count(caller, choice)
    return None


def _take_turn(caller: Caller) -> None:
    auth = caller.auth
    name = caller.store.scoped(f"limits:counts:{auth.end_user_id or auth.key_id or auth.user_id}")
    meter = Meter(name, "counting tokens", [Window("requests", MINUTE, COUNTS_A_MINUTE)])
    try:
        readings = meter.take({"requests": 1}, time.time_ns() // 1_000_000)
    except CacheDown:
        count("RateLimitsLapsed")
        return
    if readings[0].wait_ms:
        raise limit_reached(meter, readings, 0)
