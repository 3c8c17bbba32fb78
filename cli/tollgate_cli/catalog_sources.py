"""The well-known models: prices from `genai-prices`, limits from a survey."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from genai_prices.data import providers as priced_providers
from genai_prices.types import ModelInfo

from tollgate.base.types import Json
from tollgate_cli.catalog_prices import changes_of, prices_of
from tollgate_cli.catalog_vendors import OPENROUTER, VENDORS, Vendor

FACTS_FILE = Path(__file__).with_name("catalog_facts.json")

# The start of a Region's name, and the geographies that Bedrock keeps its calls within.
_GEOGRAPHIES = {
    "us-": ("us",),
    "eu-": ("eu",),
    "ap-northeast-1": ("jp", "apac"),
    "ap-southeast-2": ("au", "apac"),
    "": ("global",),
}
# For a model that is newer than the survey: by family, the first match, and on the low side.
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
    limits: Json = field(default_factory=dict)
    # What a release that kept no record of it may have loaded for each limit.
    earlier_limits: dict[str, list[int | None]] = field(default_factory=dict)

    def fields(self) -> Json:
        named = {"slug": self.slug, "name": self.name, "kind": self.kind}
        return named | {"context_window": self.context_window} | self.limits


def current_models() -> Iterator[tuple[Vendor, ModelInfo]]:
    for vendor in VENDORS:
        for slug, model in _models_of(vendor).items():
            if re.fullmatch(vendor.current_models, slug):
                yield vendor, model


def known_models(today: date, clouds: Sequence[Vendor] = ()) -> Iterator[KnownModel]:
    surveyed = json.loads(FACTS_FILE.read_text())["models"]
    resold = _models_of(OPENROUTER)
    for vendor, model in current_models():
        slug, facts = model.id, surveyed.get(model.id, {})
        kind = "embedding" if "embed" in slug else "chat"
        offers = {vendor.slug: (slug, model)}
        # OpenRouter writes claude-opus-4-5 as anthropic/claude-opus-4.5.
        resold_as = f"{vendor.source}/" + re.sub(r"(?<=\d)-(?=\d$)", ".", slug)
        if kind == "chat" and resold_as in resold:
            offers[OPENROUTER.slug] = resold_as, resold[resold_as]
        earlier_windows = [offer.context_window for _, offer in offers.values()]
        for cloud in clouds:
            if offer := _cloud_offer(cloud, vendor, model, facts):
                offers[cloud.slug] = offer
        configs = _configs(offers, today, facts)
        if vendor.slug not in configs:
            continue
        by_family = _of_family(slug, _OUTPUT_LIMITS)
        limits = {"retires_on": facts.get("retires_on")}
        if kind == "chat":
            limits["max_output_tokens"] = facts.get("max_output_tokens", by_family)
            limits["max_image_tokens"] = _of_family(slug, _IMAGE_LIMITS)
        changes = configs[vendor.slug]["price_changes"]
        known = KnownModel(
            slug,
            model.name or slug,
            kind,
            configs,
            date.fromisoformat(changes[0]["starts_on"]) if changes else None,
            facts.get("context_window"),
            limits,
            {"max_output_tokens": [by_family], "context_window": earlier_windows},
        )
        yield known
        yield from _snapshots(known, facts.get("snapshots", {}))


def _snapshots(model: KnownModel, retirements: dict[str, str | None]) -> Iterator[KnownModel]:
    """The model under each of its dated ids, which many clients send by default."""
    (vendor, own), *others = model.configs.items()
    # A fallback has one version of a model, which is surely this one only if there is no other.
    fallbacks = dict(others) if len(retirements) == 1 else {}
    for dated, day in retirements.items():
        yield replace(
            model,
            slug=dated,
            name=f"{model.name} ({dated.removeprefix(f'{model.slug}-')})",
            configs={vendor: own | {"provider_model_id": dated}} | fallbacks,
            limits=model.limits | {"retires_on": day or model.limits["retires_on"]},
        )


def _configs(offers: dict[str, tuple[str, ModelInfo]], today: date, facts: Json) -> dict[str, Json]:
    configs: dict[str, Json] = {}
    for rank, (provider, (model_id, offer)) in enumerate(offers.items()):
        prices, changes = prices_of(offer, today), changes_of(offer, today)
        if not prices["input_usd_per_mtok"]:
            continue
        own = next(iter(configs.values()), prices)
        for tariff in (prices, *changes):
            # A call may use these only if every provider that could serve it has their price.
            tariff["service_tiers"] = tariff["service_tiers"] or dict(own["service_tiers"])
            tariff["usd_per_search"] = tariff["usd_per_search"] or own["usd_per_search"]
            if "us_multiplier" in facts and not rank:
                tariff["service_tiers"]["us"] = facts["us_multiplier"]
        named = {"provider_model_id": model_id, "priority": 10 * rank, "is_enabled": True}
        configs[provider] = named | prices | {"price_changes": changes}
    return configs


def _cloud_offer(
    cloud: Vendor, vendor: Vendor, model: ModelInfo, facts: Json
) -> tuple[str, ModelInfo] | None:
    """Azure serves OpenAI's models at OpenAI's prices, and Bedrock Claude at its own."""
    if cloud.protocol == "azure":
        return (model.id, model) if vendor.source == "openai" else None
    region = cloud.base_url.split(".")[1]
    geographies = next(found for start, found in _GEOGRAPHIES.items() if region.startswith(start))
    for geography in geographies:
        for model_id in facts.get("bedrock_ids", ()):
            if model_id.startswith(f"{geography}."):
                priced = (each for each in _models_of(cloud).values() if each.is_match(model_id))
                if offer := next(priced, None):
                    return model_id, offer
    return None


def _of_family(slug: str, limits: dict[str, int]) -> int | None:
    return next((limit for family, limit in limits.items() if slug.startswith(family)), None)


def _models_of(vendor: Vendor) -> dict[str, ModelInfo]:
    return {
        model.id: model
        for provider in priced_providers
        if provider.id == vendor.source
        for model in provider.models
        if not model.deprecated
    }
