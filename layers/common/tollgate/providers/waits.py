"""Finds how long a provider asks to be left alone, wherever it put that."""

import math
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from email.utils import parsedate_to_datetime

_LONGEST_SECONDS = 3600
_AMOUNT = re.compile(r"(\d{1,9}(?:\.\d{1,12})?) ?(ms|milli|h|m|s)")
_IN_WORDS = re.compile(r"(?:again|retry|wait) (?:in |after |for )?(\d[\d.a-z]{0,30}(?: [a-z]+)?)")
_SECONDS_IN = {"ms": 0.001, "milli": 0.001, "s": 1, "m": 60, "h": 3600}


def wait_in(
    status: int, headers: Mapping[str, str], details: Mapping[str, object], reason: str
) -> int | None:
    """In whole seconds. The first place that names a wait counts."""
    found = next(
        (wait for wait in _waits(status, headers, details, reason) if wait is not None), None
    )
    return None if found is None else min(max(1, math.ceil(found)), _LONGEST_SECONDS)


def _waits(
    status: int, headers: Mapping[str, str], details: Mapping[str, object], reason: str
) -> Iterator[float | None]:
    yield _seconds(headers.get("retry-after"))
    for name in ("retry-after-ms", "x-ms-retry-after-ms"):
        yield _seconds(f"{headers[name]}ms") if name in headers else None
    if isinstance(more := details.get("details"), list):  # Gemini's RetryInfo
        yield from (_seconds(each.get("retryDelay")) for each in more if isinstance(each, dict))
    metadata = found if isinstance(found := details.get("metadata"), dict) else {}
    for holder in (details, metadata):
        yield _seconds(holder.get("retry_after") or holder.get("retry_after_seconds"))
    if said := _IN_WORDS.search(reason.lower()):
        yield _seconds(said[1])
    if status == 429:
        relayed = found if isinstance(found := metadata.get("headers"), dict) else {}  # OpenRouter
        yield _until_reset({**headers, **{name.lower(): value for name, value in relayed.items()}})


def _until_reset(headers: Mapping[str, object]) -> float | None:
    """Until every limit that is used up has been reset, or else the first that will be."""
    resets = {
        name: seconds
        for name, value in headers.items()
        if "ratelimit" in name and "reset" in name and (seconds := _seconds(value)) is not None
    }
    spent = [
        resets[name] for name in resets if headers.get(name.replace("reset", "remaining")) == "0"
    ]
    return max(spent) if spent else min(resets.values(), default=None)


def _seconds(value: object) -> float | None:
    """From a number of seconds, a duration such as `1m2.5s`, or a time in any usual form."""
    text = str(value).strip()
    with suppress(ValueError):
        number = float(text)
        if number > 1e9:  # A Unix time, in seconds or milliseconds.
            number = (number / 1000 if number > 1e12 else number) - time.time()
        return number if math.isfinite(number) else None
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError, OverflowError):
            return parse(text).timestamp() - time.time()
    amounts = _AMOUNT.findall(text[:64])
    return sum(float(amount) * _SECONDS_IN[unit] for amount, unit in amounts) if amounts else None
