"""What tokens and searches cost at one provider."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Self

from tollgate.base import clock
from tollgate.base.money import Nano, to_nano
from tollgate.base.types import Json
from tollgate.catalog.models import PriceList, ProviderConfig, Tariff
from tollgate.metering.pricing.bodies import word_at
from tollgate.providers.cache_points import lifetimes_in
from tollgate.providers.model import Usage

_MILLION = 1_000_000
# Anthropic, which alone sells them, prices one-hour cache writes so for every model.
_HOUR_WRITE_TIMES = 2
# OpenAI takes either name for one tier, and may answer with the other.
_SAME_TIER = ("fast", "priority")


@dataclass(frozen=True, slots=True)
class Extras:
    """What a request asks for that has a price of its own."""

    hour_cache: bool = False
    hears: bool = False
    speaks: bool = False


@dataclass(frozen=True, slots=True)
class Prices:
    """For a million tokens, and for one search. A call's cost is rounded up once."""

    input: Nano
    output: Nano
    cache_read: Nano
    cache_write: Nano
    # None is the price of the plain kind.
    cache_write_1h: Nano | None = None
    audio_input: Nano | None = None
    audio_output: Nano | None = None
    search: Nano = 0

    @classmethod
    def of(cls, listed: PriceList, times: Fraction | int = 1, search: float | None = None) -> Self:
        plain, output = listed.input_usd_per_mtok, listed.output_usd_per_mtok
        hour_write = max(plain * _HOUR_WRITE_TIMES, listed.cache_write_usd_per_mtok or 0)
        return cls(
            input=_rate(None, plain, times),
            output=_rate(None, output, times),
            cache_read=_rate(listed.cache_read_usd_per_mtok, plain, times),
            cache_write=_rate(listed.cache_write_usd_per_mtok, plain, times),
            cache_write_1h=_rate(listed.cache_write_1h_usd_per_mtok, hour_write, times),
            audio_input=_rate(listed.audio_input_usd_per_mtok, plain, times),
            audio_output=_rate(listed.audio_output_usd_per_mtok, output, times),
            search=_rate(search, 0, 1),
        )

    @classmethod
    def charged(cls, config: ProviderConfig, usage: Usage, body: Json) -> Self:
        """Today's, for what the reply reports, and else for what `body` asked for."""
        tariff = config.on(clock.now().date())
        region = usage.region or word_at(body, "inference_geo")
        times = _times(tariff, _tier_served(tariff, usage, body)) * _times(tariff, region)
        prices = cls.of(tariff.prices_at(usage.input_tokens), times, tariff.usd_per_search)
        if _wrote_for_an_hour_untold(config, usage, body):
            return replace(prices, cache_write=_either(prices.cache_write_1h, prices.cache_write))
        return prices

    @classmethod
    def at_worst(cls, tariff: Tariff, listed: PriceList, body: Json, extras: Extras) -> Self:
        """Without the prices that this request cannot run into."""
        asked = {word_at(body, "service_tier"), word_at(body, "speed")}
        if not asked.isdisjoint(_SAME_TIER):
            asked.update(_SAME_TIER)
        # A call on a cheaper tier may be served on the standard one.
        tier = max(1, *(_times(tariff, name) for name in asked))
        region = _times(tariff, word_at(body, "inference_geo"))
        prices = cls.of(listed, tier * region, tariff.usd_per_search)
        return replace(
            prices,
            cache_write_1h=prices.cache_write_1h if extras.hour_cache else None,
            audio_input=prices.audio_input if extras.hears else None,
            audio_output=prices.audio_output if extras.speaks else None,
        )

    def cost(self, usage: Usage) -> Nano:
        hour_writes, heard = usage.cache_write_1h_tokens, usage.audio_input_tokens
        writes = max(usage.cache_write_tokens, hour_writes)
        output = max(usage.output_tokens, usage.reasoning_tokens)
        return usage.searches * self.search + _round_up(
            max(0, usage.input_tokens - usage.cache_read_tokens - writes - heard) * self.input
            + usage.cache_read_tokens * self.cache_read
            + (writes - hour_writes) * self.cache_write
            + hour_writes * _either(self.cache_write_1h, self.cache_write)
            + heard * _either(self.audio_input, self.input)
            + max(0, output - usage.audio_output_tokens) * self.output
            + usage.audio_output_tokens * _either(self.audio_output, self.output)
        )

    def worst_cost(self, input_tokens: int, output_tokens: int) -> Nano:
        return _round_up(input_tokens * self._dearest_input + output_tokens * self.dearest_output)

    def output_within(self, amount: Nano, input_tokens: int) -> int:
        """The most output tokens that `amount` covers. Output must not be free."""
        return (amount * _MILLION - input_tokens * self._dearest_input) // self.dearest_output

    @property
    def dearest_output(self) -> Nano:
        return max(self.output, self.audio_output or 0)

    @property
    def _dearest_input(self) -> Nano:
        # Some providers write to their cache unasked.
        special = max(self.cache_write_1h or 0, self.audio_input or 0)
        return max(self.input, self.cache_read, self.cache_write, special)


@lru_cache(maxsize=1024)
def _rate(usd: float | None, otherwise: float, times: Fraction | int) -> Nano:
    """Remembered, since every call asks twice, and exact arithmetic is slow."""
    return math.ceil(to_nano(otherwise if usd is None else usd) * times)


def _tier_served(tariff: Tariff, usage: Usage, body: Json) -> str | None:
    """The catalog may price the tier only under the name by which it was asked for."""
    served = usage.service_tier
    if served in _SAME_TIER and served not in tariff.service_tiers:
        return asked if (asked := word_at(body, "service_tier")) in _SAME_TIER else served
    return served


def _wrote_for_an_hour_untold(config: ProviderConfig, usage: Usage, body: Json) -> bool:
    """OpenRouter reports Claude's cache writes as one number, whatever their lifetime."""
    is_untold = not usage.tells_lifetimes and "claude" in config.provider_model_id
    return is_untold and lifetimes_in(body) == {"1h"}


def _times(tariff: Tariff, tier: str | None) -> Fraction | int:
    multiplier = tariff.service_tiers.get(tier or "")
    return 1 if multiplier is None else Fraction(repr(multiplier))


def _either(special: Nano | None, plain: Nano) -> Nano:
    return plain if special is None else special


def _round_up(millionths: int) -> Nano:
    return -(-millionths // _MILLION)
