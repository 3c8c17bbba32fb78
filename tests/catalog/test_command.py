"""`tollgate catalog`, and the prices that it loads."""

from dataclasses import replace
from datetime import date, time
from decimal import Decimal

import pytest
from click.testing import CliRunner
from genai_prices import types

from tests.support.callers import created
from tollgate.base.ids import new_id
from tollgate.catalog.schemas import NewModel, NewProvider
from tollgate_cli import catalog, catalog_sources
from tollgate_cli.api import listed

TODAY = date(2026, 12, 20)
OURS = "refreshed-"
FEW = ("gpt-4o-mini", "gpt-4o", "gpt-5.4", "o3", "claude-haiku-4-5", "text-embedding-3-small")


def run(stack, key=None):
    arguments = ["--url", f"{stack.base_url}/v1/", "--admin-key", key or stack.admin_key]
    return CliRunner().invoke(catalog.catalog, arguments)


def by_slug(stack, collection):
    entries = listed(stack.admin, f"/v1/admin/{collection}")
    return {e["slug"].removeprefix(OURS): e for e in entries if e["slug"].startswith(OURS)}


def priced(input_usd):
    return types.ModelPrice(input_mtok=input_usd, output_mtok=Decimal(1))


def model_with(prices):
    return types.ModelInfo(id="m", match=types.ClauseEquals("m"), prices=prices)


@pytest.fixture
def known(monkeypatch):
    """A few of the real models, under slugs that no other test has."""
    vendors = [replace(vendor, slug=OURS + vendor.slug) for vendor in catalog_sources.VENDORS]
    models = [
        replace(m, slug=OURS + m.slug, configs={OURS + p: c for p, c in m.configs.items()})
        for m in catalog_sources.known_models(TODAY)
        if m.slug in FEW
    ]
    monkeypatch.setattr(catalog, "VENDORS", vendors)
    monkeypatch.setattr(catalog, "known_models", lambda today: models)
    return models


def test_a_refresh_updates_prices_and_respects_the_operator(stack, tenant, known):
    assert "Models: 6 added." in run(stack).output
    assert "Models: 6 already current." in run(stack).output

    providers, models = by_slug(stack, "providers"), by_slug(stack, "models")
    tenant.add_provider_key(providers["anthropic"]["id"], "sk-ant")
    assert [model.id for model in tenant.openai.models.list()] == [OURS + "claude-haiku-4-5"]
    assert models["text-embedding-3-small"]["kind"] == "embedding"
    assert models["gpt-4o-mini"]["context_window"] == 128_000

    def edit(collection, entry, **changes):
        created(stack.admin.patch(f"/v1/admin/{collection}/{entry['id']}", json=changes))

    marked_up = models["gpt-4o"]["provider_configs"][0] | {"input_usd_per_mtok": 99}
    edit("models", models["gpt-4o"], provider_configs=[marked_up])
    edit("models", models["gpt-4o-mini"], name="Small", max_output_tokens=100)
    edit("providers", providers["anthropic"], slug=OURS + "claude")
    edit("providers", providers["groq"], base_url="http://proxy.example/v1")
    stack.admin.delete(f"/v1/admin/models/{models['o3']['id']}")
    stack.admin.delete(f"/v1/admin/providers/{providers['xai']['id']}")
    for model in known:
        next(iter(model.configs.values()))["input_usd_per_mtok"] = 7

    assert "Models: 3 updated, 3 left as the operator has them." in run(stack).output
    providers, after = by_slug(stack, "providers"), by_slug(stack, "models")
    small = after["gpt-4o-mini"]
    assert (small["name"], small["max_output_tokens"]) == ("Small", 100)
    assert small["provider_configs"][0]["input_usd_per_mtok"] == 7
    assert after["gpt-4o"]["provider_configs"] == [marked_up]
    assert after["claude-haiku-4-5"] == models["claude-haiku-4-5"]
    assert "o3" not in after
    assert not providers.keys() & {"xai", "anthropic"}
    assert providers["groq"]["base_url"] == "http://proxy.example/v1"


def test_a_wrong_key_is_explained(stack, tenant):
    for key, told in [(tenant.key, "admin key"), ("Bearer sk-admin_x", "the key alone")]:
        result = run(stack, key)
        assert result.exit_code != 0
        assert told in result.output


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


def test_the_command_warns_of_announced_price_changes(stack, monkeypatch):
    rising = catalog_sources.KnownModel("rising", "Rising", "chat", {}, date(2027, 1, 1), None)
    monkeypatch.setattr(catalog, "VENDORS", ())
    monkeypatch.setattr(catalog, "known_models", lambda today: [rising])
    assert "Prices change on 2027-01-01 for rising" in run(stack).output


def test_bounds_are_given_only_where_they_are_known():
    known = {model.slug: model.fields() for model in catalog_sources.known_models(date(2027, 1, 1))}
    slugs = ("gpt-4o", "gpt-4o-mini", "claude-sonnet-4-6")

    bounds = [(known[slug]["context_window"], known[slug]["max_image_tokens"]) for slug in slugs]

    assert bounds == [(128_000, 1_500), (128_000, 50_000), (None, 5_000)]
