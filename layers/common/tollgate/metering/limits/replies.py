"""What a caller is told of their limits, in OpenAI's headers."""

import math
from collections.abc import Sequence

from tollgate.base.errors import TryLater
from tollgate.metering.limits.windows import DAY, HOUR, MINUTE, Meter, Reading, Window


def limit_headers(readings: Sequence[Reading]) -> dict[str, str]:
    """For requests and for tokens, the window that refused, or else the one with least left."""
    headers = {}
    for unit in {reading.window.unit for reading in readings}:
        tightest = min(
            (reading for reading in readings if reading.window.unit == unit),
            key=lambda reading: (-reading.wait_ms, reading.remaining, -reading.reset_ms),
        )
        headers[f"x-ratelimit-limit-{unit}"] = str(tightest.window.limit)
        headers[f"x-ratelimit-remaining-{unit}"] = str(tightest.remaining)
        headers[f"x-ratelimit-reset-{unit}"] = _duration(tightest.reset_ms)
    return headers


def limit_reached(meter: Meter, readings: Sequence[Reading], tokens: int) -> TryLater:
    slowest = max(readings, key=lambda reading: reading.wait_ms)
    message = f"Rate limit reached for {meter.subject}: {_rate(slowest.window)}."
    if slowest.window.unit == "tokens":
        message += f" {slowest.used:,} are used, and this call needs about {tokens:,}."
    message += f" Try again in {_duration(slowest.wait_ms)}."
    return TryLater("rate_limited", message, slowest.wait_ms / 1000, limit_headers(readings))


def never_fits(meter: Meter, window: Window, tokens: int) -> TryLater:
    message = (
        f"This call needs about {tokens:,} tokens, more than the whole limit for {meter.subject}: "
        f"{_rate(window)}. Waiting will not help: shorten the input or lower `max_tokens`."
    )
    # OpenAI's SDKs retry every 429 unless this header tells them not to.
    headers = {"x-should-retry": "false", "x-ratelimit-limit-tokens": str(window.limit)}
    return TryLater("rate_limited", message, window.seconds, headers)


def _rate(window: Window) -> str:
    spans = ((DAY, "day"), (HOUR, "hour"), (MINUTE, "minute"), (1, "second"))
    size, name = next(span for span in spans if window.seconds % span[0] == 0)
    period = name if window.seconds == size else f"{window.seconds // size} {name}s"
    unit = window.unit.removesuffix("s") if window.limit == 1 else window.unit
    return f"{window.limit:,} {unit} per {period}"


def _duration(milliseconds: int) -> str:
    """As OpenAI writes them: `17s`, `6m0s`, `23h59m1s`."""
    minutes, seconds = divmod(math.ceil(milliseconds / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours}h{minutes}m{seconds}s"
    return f"{minutes}m{seconds}s" if minutes else f"{seconds}s"
