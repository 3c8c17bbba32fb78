"""The models, prices and limits that `tollgate catalog` knows."""

from datetime import date, time
from decimal import Decimal

from genai_prices import types

from tollgate.base.ids import new_id
from tollgate.catalog.schemas import NewModel, NewProvider
from tollgate_cli import catalog_sources

TODAY = date(2026, 12, 20)


def priced(input_usd):
    return types.ModelPrice(input_mtok=input_usd, output_mtok=Decimal(1))


def model_with(prices):
    return types.ModelInfo(id="m", match=types.ClauseEquals("m"), prices=prices)


def test_every_vendor_has_models_that_the_api_accepts():
    models = list(catalog_sources.known_models(TODAY))
    assert len({model.slug for model in models}) == len(models)
    for vendor in catalog_sources.VENDORS:
        NewProvider.model_validate(vendor.fields())
        assert any(vendor.slug in model.configs for model in models), vendor.slug
    for model in models:
        configs = [{"provider_id": new_id(), **config} for config in model.configs.values()]
        NewModel.model_validate(model.fields() | {"provider_configs": configs})
        assert model.kind == "embedding" or all(c["output_usd_per_mtok"] for c in configs)


def test_tiers_become_long_context_prices():
    tiers = [types.Tier(1000, Decimal(4)), types.Tier(5000, Decimal(6))]
    prices = catalog_sources.prices_of(
        model_with(priced(types.TieredPrices(Decimal(2), tiers))), TODAY
    )
    assert prices["input_usd_per_mtok"] == 2
    assert set(prices["long_context"].items()) >= {
        ("above_input_tokens", 1000),
        ("input_usd_per_mtok", 6),
        ("output_usd_per_mtok", 1),
    }


def test_the_dearest_hour_of_today_sets_the_price():
    peak = types.TimeOfDateConstraint(time.fromisoformat("06:00Z"), time.fromisoformat("07:00Z"))
    later = types.StartDateConstraint(date(2027, 1, 1))
    steps = [(None, 1), (peak, 3), (later, 9)]
    model = model_with(
        [types.ConditionalPrice(when, prices=priced(Decimal(p))) for when, p in steps]
    )
    assert catalog_sources.prices_of(model, TODAY)["input_usd_per_mtok"] == 3


def test_an_announced_price_change_is_known_with_its_day():
    changes = {m.slug: m.price_changes_on for m in catalog_sources.known_models(TODAY)}
    assert (changes["gemini-3.8-flash"], changes["gpt-4o"]) == (date(2027, 1, 1), None)


def test_limits_are_the_vendors_own_and_retired_models_are_marked():
    known = {model.slug: model.fields() for model in catalog_sources.known_models(TODAY)}
    names = ("context_window", "max_output_tokens", "max_image_tokens")

    assert [known["claude-opus-5"][name] for name in names] == [1_000_000, 128_000, 5_000]
    assert [known["gpt-4o-mini"][name] for name in names] == [128_000, 16_384, 50_000]
    assert all(fields["context_window"] for fields in known.values())
    assert known["gpt-6.3-astra"]["retires_on"] is None  # What Codex asks for by default.
    retired = {slug for slug, each in known.items() if (each["retires_on"] or "9") <= "2026-12-21"}
    assert len([slug for slug in retired if "-202" not in slug]) == 9
    assert retired >= {"gpt-5", "o3", "claude-sonnet-4-5", "llama-3.3-70b-versatile"}


def test_every_kind_of_price_is_loaded():
    own = {m.slug: next(iter(m.configs.values())) for m in catalog_sources.known_models(TODAY)}

    opus = own["claude-opus-5"]
    assert (opus["cache_write_1h_usd_per_mtok"], opus["usd_per_search"]) == (10, 0.01)
    assert opus["service_tiers"] == {"fast": 2, "us": 1.1}
    assert own["gpt-6-sol"]["service_tiers"] == {"flex": 0.5, "priority": 2, "fast": 2}
    assert own["gemini-3.1-flash-lite"]["audio_input_usd_per_mtok"] == 0.5
    [change] = own["gemini-3.8-flash"]["price_changes"]
    assert (change["starts_on"], change["output_usd_per_mtok"]) == ("2027-01-01", 7.5)
