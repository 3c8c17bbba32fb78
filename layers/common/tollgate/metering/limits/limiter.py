"""Admitting a call under its caller's limits, and correcting the count once it has ended."""

import time
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count
from tollgate.identity.access.context import AuthContext
from tollgate.identity.keys.records import api_keys
from tollgate.identity.tenants.platforms import Platform
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.cache.connection import CacheDown, sending_along
from tollgate.infra.cache.entries import Cached, load_all
from tollgate.metering.limits.public import public_meters
from tollgate.metering.limits.replies import limit_headers, limit_reached, never_fits
from tollgate.metering.limits.terms import CachedTerms
from tollgate.metering.limits.windows import DAY, MINUTE, Amounts, Meter, Reading, Window


@dataclass
class Reservation:
    """Quota that a call has taken. If it is never ended, it leaves its windows as they slide."""

    amounts: Amounts
    at_ms: int
    meters: list[Meter] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)

    def cancel(self) -> None:
        """The call was refused after all: it uses no quota."""
        with self._ending({unit: -amount for unit, amount in self.amounts.items()}, self.at_ms):
            pass

    def settle(self, tokens: int) -> None:
        """Put the tokens really used in place of the estimate. The request stays counted."""
        with self.settling(tokens):
            pass

    def settling(self, tokens: int) -> AbstractContextManager[None]:
        """As `settle`, in a round trip to the cache that the enclosed code makes anyway."""
        more = tokens - self.amounts["tokens"]
        return self._ending({"tokens": more}, _now_ms() if more > 0 else self.at_ms)

    def _ending(self, corrections: Amounts, at_ms: int) -> AbstractContextManager[None]:
        meters, self.meters = self.meters, []
        return sending_along(
            [it for meter in meters for it in meter.adjustment(corrections, at_ms)]
        )


class Limiter:
    """For one request. Pass in the entries that the caller reads too, to read them once."""

    def __init__(
        self,
        auth: AuthContext,
        source_ip: str,
        platform: Cached[Platform | None] | None = None,
        terms: CachedTerms | None = None,
    ) -> None:
        self._auth = auth
        self._source_ip = source_ip
        self._terms = terms or CachedTerms(auth.store, auth.end_user_id, platform)
        # What `reserve` will read, for the caller to prefetch together with its own entries.
        self.entries: list[Cached[Any]] = self._terms.entries
        if auth.key_type == "public":
            self.entries = [api_keys(auth.store).cached(str(auth.key_id))]

    def reserve(self, tokens: int, requests: int = 1) -> Reservation:
        """Take quota for a call of about that many tokens, or raise and take none."""
        tokens = max(tokens, 1)
        meters = self._meters()
        _refuse_oversized(meters, tokens)
        reservation = Reservation({"requests": requests, "tokens": tokens}, _now_ms())
        readings: list[Reading] = []
        try:
            for meter in meters:
                taken = meter.take(reservation.amounts, reservation.at_ms)
                if any(reading.wait_ms for reading in taken):
                    reservation.cancel()
                    raise limit_reached(meter, taken, tokens)
                reservation.meters.append(meter)
                readings += taken
        except CacheDown:
            if self._auth.key_type == "public":
                # Anyone can read a public key, so its limits are all that guards the wallet.
                raise Unavailable(
                    "Public keys are paused while their limits cannot be checked. "
                    "Try again shortly."
                ) from None
            count("RateLimitsLapsed")
        reservation.headers = limit_headers(readings)
        return reservation

    def _meters(self) -> list[Meter]:
        if not self.entries:
            return []
        load_all(*self.entries)
        auth = self._auth
        if auth.key_type == "public":
            key = self.entries[0].value
            limits = key.rate_limits if key else None
            return public_meters(auth.store, str(auth.key_id), limits, self._source_ip)
        windows = _windows(self._terms.value.rate_limits)
        name = auth.store.scoped(f"limits:end_user:{auth.end_user_id}")
        return [Meter(name, "this end user", windows)] if windows else []


def _windows(limits: RateLimits | None) -> list[Window]:
    if limits is None:
        return []
    windows = (
        Window("requests", MINUTE, limits.rpm_limit or 0),
        Window("requests", DAY, limits.rpd_limit or 0),
        Window("tokens", MINUTE, limits.tpm_limit or 0),
    )
    return [window for window in windows if window.limit]


def _refuse_oversized(meters: list[Meter], tokens: int) -> None:
    for meter in meters:
        for window in meter.windows:
            if window.unit == "tokens" and tokens > window.limit:
                raise never_fits(meter, window, tokens)


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
