"""The well-known providers, and their current models and prices from `genai-prices`' own data."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from genai_prices.data import providers as priced_providers
from genai_prices.types import ModelInfo, StartDateConstraint, TieredPrices

from tollgate.base.types import Json

_PRICE_FIELDS = {
    "input_mtok": "input_usd_per_mtok",
    "output_mtok": "output_usd_per_mtok",
    "cache_read_mtok": "cache_read_usd_per_mtok",
    "cache_write_mtok": "cache_write_usd_per_mtok",
}
# The data has no output limits. These are by family, the first match, and err on the low side.
_OUTPUT_LIMITS = {
    "gpt-4o": 16_384,
    "gpt-4.1": 32_768,
    "gpt-": 128_000,
    "o3": 100_000,
    "o4": 100_000,
    "claude-": 64_000,
    "gemini-": 65_535,
    "grok-": 32_768,
    "deepseek-": 32_768,
    "openai/gpt-oss": 32_768,
    "": 8_192,
}
# Of the families that are known to scale every image down.
_IMAGE_LIMITS = {"claude-": 5_000, "gpt-4o-mini": 50_000, "gpt-4o": 1_500}
_HALF_HOURS = [timedelta(minutes=30 * step) for step in range(48)]


@dataclass(frozen=True)
class Vendor:
    slug: str
    name: str
    protocol: str
    base_url: str
    # Its id in genai-prices, and the prefix of its models at OpenRouter.
    source: str
    # The data also lists retired models, and ones that neither chat nor embed.
    current_models: str = ""

    def fields(self) -> Json:
        return {name: getattr(self, name) for name in ("slug", "name", "protocol", "base_url")}


OPENROUTER = Vendor(
    "openrouter", "OpenRouter", "openai", "https://openrouter.ai/api/v1", "openrouter"
)
VENDORS = (
    Vendor(
        "openai",
        "OpenAI",
        "openai",
        "https://api.openai.com/v1",
        "openai",
        r"gpt-(4o|4\.1|(?!5\.3)[5-9](\.\d+)?)(-(mini|nano|luna|terra|sol|astra))?"
        r"|o3|o4-mini|text-embedding-\d-\w+",
    ),
    Vendor(
        "anthropic",
        "Anthropic",
        "anthropic",
        "https://api.anthropic.com",
        "anthropic",
        r"claude-(haiku|sonnet|opus|fable)-(4-[5-9]|[5-9](-\d)?)",
    ),
    Vendor(
        "google",
        "Google",
        "gemini",
        "https://generativelanguage.googleapis.com",
        "google",
        r"gemini-(2\.5|[3-9](\.\d)?)-(pro|flash|flash-lite|argon|carbon|neon|hydrogen)(-preview)?"
        r"|gemini-embedding-\d+",
    ),
    Vendor("xai", "xAI", "openai", "https://api.x.ai/v1", "x-ai", r"grok-[4-9](\.\d+)?"),
    Vendor(
        "groq",
        "Groq",
        "openai",
        "https://api.groq.com/openai/v1",
        "groq",
        r"llama-3\.1-8b-instant|llama-3\.3-70b-versatile|openai/gpt-oss-\d+b|qwen/qwen3\..+",
    ),
    Vendor(
        "deepseek",
        "DeepSeek",
        "openai",
        "https://api.deepseek.com",
        "deepseek",
        r"deepseek-(flash|v[4-9]-pro)",
    ),
    Vendor(
        "mistral",
        "Mistral",
        "openai",
        "https://api.mistral.ai/v1",
        "mistral",
        r"mistral-(small-latest|medium-latest|large-(2512|[4-9])|embed)|codestral-\d+",
    ),
    OPENROUTER,
)


@dataclass(frozen=True)
class KnownModel:
    slug: str
    name: str
    kind: str
    # Provider configs without their `provider_id`, by provider slug, the model's own vendor first.
    configs: dict[str, Json]
    # The next day on which its vendor is known to charge something else.
    price_changes_on: date | None
    context_window: int | None

    def fields(self) -> Json:
        limits = {
            "max_output_tokens": self._of_family(_OUTPUT_LIMITS),
            "max_image_tokens": self._of_family(_IMAGE_LIMITS),
            "context_window": self.context_window,
        }
        named = {"slug": self.slug, "name": self.name, "kind": self.kind}
        return named | limits if self.kind == "chat" else named

    def _of_family(self, limits: dict[str, int]) -> int | None:
        return next((n for family, n in limits.items() if self.slug.startswith(family)), None)


def known_models(today: date) -> Iterator[KnownModel]:
    resold = _models_of(OPENROUTER)
    for vendor in VENDORS:
        for slug, model in _models_of(vendor).items():
            if not re.fullmatch(vendor.current_models, slug):
                continue
            kind = "embedding" if "embed" in slug else "chat"
            offers = {vendor.slug: model}
            # OpenRouter writes claude-opus-4-5 as anthropic/claude-opus-4.5.
            resold_as = f"{vendor.source}/" + re.sub(r"(?<=\d)-(?=\d$)", ".", slug)
            if kind == "chat" and resold_as in resold:
                offers[OPENROUTER.slug] = resold[resold_as]
            configs = {
                provider: {"provider_model_id": offer.id, "priority": 10 * rank, "is_enabled": True}
                | prices
                for rank, (provider, offer) in enumerate(offers.items())
                if (prices := prices_of(offer, today))["input_usd_per_mtok"]
            }
            if vendor.slug in configs:
                change, window = _next_change(model, today), _widest_window(offers.values())
                yield KnownModel(slug, model.name or slug, kind, configs, change, window)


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
        bases = [float(price.base if isinstance(price, TieredPrices) else price) for price in found]
        nothing = None if theirs.startswith("cache") else 0.0
        base[ours] = max(bases, default=nothing)
        top[ours] = max([*bases, *(float(tier.price) for tier in tiers)], default=nothing)
        thresholds += [tier.start for tier in tiers]
    long_context = {"above_input_tokens": min(thresholds), **top} if thresholds else None
    return base | {"long_context": long_context}


def _widest_window(offers: Iterable[ModelInfo]) -> int | None:
    windows = [offer.context_window or 0 for offer in offers]
    # The data writes a million for 1,048,576 too, so that figure is no bound.
    return max(windows) if all(windows) and max(windows) != 1_000_000 else None


def _next_change(model: ModelInfo, today: date) -> date | None:
    dated = [price.constraint for price in model.prices] if isinstance(model.prices, list) else []
    starts = (each.start_date for each in dated if isinstance(each, StartDateConstraint))
    return min((start for start in starts if start > today), default=None)


def _models_of(vendor: Vendor) -> dict[str, ModelInfo]:
    return {
        model.id: model
        for provider in priced_providers
        if provider.id == vendor.source
        for model in provider.models
        if not model.deprecated
    }
