"""A model's prices in `genai-prices`, as the fields of a provider config."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_UP, Decimal

from genai_prices.types import ModelInfo, ModelPrice, StartDateConstraint, TieredPrices

from tollgate.base.types import Json

_PRICE_FIELDS = {
    "input_mtok": "input_usd_per_mtok",
    "output_mtok": "output_usd_per_mtok",
    "cache_read_mtok": "cache_read_usd_per_mtok",
    "cache_write_mtok": "cache_write_usd_per_mtok",
    "cache_write_1h_mtok": "cache_write_1h_usd_per_mtok",
    "input_audio_mtok": "audio_input_usd_per_mtok",
    "output_audio_mtok": "audio_output_usd_per_mtok",
}
_REQUIRED = ("input_mtok", "output_mtok")
_HALF_HOURS = [timedelta(minutes=30 * step) for step in range(48)]


def prices_of(model: ModelInfo, day: date) -> Json:
    """Where prices vary with the hour, the day's dearest; where in several steps, the top one."""
    midnight = datetime.combine(day, time(), UTC)
    hourly = [model.get_prices(midnight + offset) for offset in _HALF_HOURS]
    base: Json = {}
    top: Json = {}
    thresholds: list[int] = []
    for theirs, ours in _PRICE_FIELDS.items():
        found = [price for prices in hourly if (price := getattr(prices, theirs)) is not None]
        tiers = [tier for price in found if isinstance(price, TieredPrices) for tier in price.tiers]
        bases = [float(_base(price)) for price in found]
        nothing = 0.0 if theirs in _REQUIRED else None
        base[ours] = max(bases, default=nothing)
        top[ours] = max([*bases, *(float(tier.price) for tier in tiers)], default=nothing)
        thresholds += [tier.start for tier in tiers]
    per_thousand = hourly[0].web_searches_kcount
    return base | {
        "long_context": {"above_input_tokens": min(thresholds), **top} if thresholds else None,
        "usd_per_search": None if per_thousand is None else float(_base(per_thousand) / 1000),
        "service_tiers": _service_tiers(model, midnight),
    }


def changes_of(model: ModelInfo, today: date) -> list[Json]:
    """The prices that are known to start after today."""
    dated = model.prices if isinstance(model.prices, list) else []
    constraints = [each.constraint for each in dated]
    constraints += [each.constraint for each in model.price_variants or ()]
    days = {each.start_date for each in constraints if isinstance(each, StartDateConstraint)}
    return [
        prices_of(model, day) | {"starts_on": day.isoformat()}
        for day in sorted(days)
        if day > today
    ]


def _service_tiers(model: ModelInfo, moment: datetime) -> dict[str, float]:
    standard, multipliers = model.get_prices(moment), {}
    for variant in model.price_variants or ():
        name = variant.when.get("service_tier") or variant.when.get("speed")
        if name and (times := _times(model.get_prices(moment, variant.when), standard)) != 1:
            multipliers[name] = float(times)
    return multipliers


def _times(variant: ModelPrice, standard: ModelPrice) -> Decimal:
    """The higher of the ratios for input and output, since one multiplier stands for both."""
    pairs = [(getattr(variant, name), getattr(standard, name)) for name in _REQUIRED]
    ratios = [_base(other) / _base(plain) for other, plain in pairs if plain and _base(plain)]
    return max(ratios, default=Decimal(1)).quantize(Decimal("0.0001"), ROUND_UP)


def _base(price: Decimal | TieredPrices) -> Decimal:
    return price.base if isinstance(price, TieredPrices) else price
