"""`tollgate catalog`, and the prices that it loads."""

from dataclasses import replace
from datetime import date, time
from decimal import Decimal

import pytest
from click.testing import CliRunner
from genai_prices import types

from tests.support.callers import created
from tests.support.vendors import says
from tollgate.base.ids import new_id
from tollgate.catalog.models import Model, all_models
from tollgate.catalog.providers import Provider, all_providers
from tollgate.catalog.schemas import NewModel, NewProvider
from tollgate_cli import catalog, catalog_sources
from tollgate_cli.api import listed

TODAY = date(2026, 12, 20)
OURS = "refreshed-"
FEW = ("gpt-4o-mini", "gpt-4o", "gpt-5.4", "o3", "claude-haiku-4-5", "text-embedding-3-small")


def run(stack, *more, key=None):
    arguments = ["--url", f"{stack.base_url}/v1/", "--admin-key", key or stack.admin_key]
    return CliRunner().invoke(catalog.catalog, [*arguments, *more])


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
    monkeypatch.setitem(globals(), "OURS", f"r{new_id()[-8:]}-")
    vendors = [replace(vendor, slug=OURS + vendor.slug) for vendor in catalog_sources.VENDORS]
    models = [
        replace(m, slug=OURS + m.slug, configs={OURS + p: c for p, c in m.configs.items()})
        for m in catalog_sources.known_models(TODAY)
        if m.slug in FEW
    ]
    monkeypatch.setattr(catalog, "VENDORS", vendors)
    monkeypatch.setattr(catalog, "known_models", lambda today, clouds: models)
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
        result = run(stack, key=key)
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


def test_the_command_tells_of_announced_price_changes(stack, monkeypatch):
    rising = catalog_sources.KnownModel("rising", "Rising", "chat", {}, date(2027, 1, 1), None)
    monkeypatch.setattr(catalog, "VENDORS", ())
    monkeypatch.setattr(catalog, "known_models", lambda today, clouds: [rising])
    assert "Prices change on 2027-01-01 for rising" in run(stack).output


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


@pytest.mark.parametrize(
    "dated", ["claude-haiku-4-5-20251001", "claude-sonnet-4-5-20250929", "gpt-4o-2024-08-06"]
)
def test_a_dated_id_that_clients_send_by_default_is_served(
    stack, tenant, provider, monkeypatch, dated
):
    [model] = [each for each in catalog_sources.known_models(TODAY) if each.slug == dated]
    slug, config = next(iter(model.configs.items()))
    [vendor] = [each for each in catalog.VENDORS if each.slug == slug]
    vendor = replace(vendor, slug=f"dated-{new_id()[-8:]}", base_url=provider.url)
    monkeypatch.setattr(catalog, "VENDORS", [vendor])
    monkeypatch.setattr(
        catalog, "known_models", lambda *_: [replace(model, configs={vendor.slug: config})]
    )
    provider.always(says(vendor.protocol, "Hi"))
    run(stack)
    [loaded] = [each for each in listed(stack.admin, "/v1/admin/models") if each["slug"] == dated]
    tenant.add_provider_key(loaded["provider_configs"][0]["provider_id"], "sk-key")
    tenant.fund(10)

    reply = tenant.chat(dated)
    all_models().delete(loaded["id"])

    assert reply.status_code == 200
    assert provider.requests[-1].json["model"] == dated


def test_every_kind_of_price_is_loaded():
    own = {m.slug: next(iter(m.configs.values())) for m in catalog_sources.known_models(TODAY)}

    opus = own["claude-opus-5"]
    assert (opus["cache_write_1h_usd_per_mtok"], opus["usd_per_search"]) == (10, 0.01)
    assert opus["service_tiers"] == {"fast": 2, "us": 1.1}
    assert own["gpt-6-sol"]["service_tiers"] == {"flex": 0.5, "priority": 2, "fast": 2}
    assert own["gemini-3.1-flash-lite"]["audio_input_usd_per_mtok"] == 0.5
    [change] = own["gemini-3.8-flash"]["price_changes"]
    assert (change["starts_on"], change["output_usd_per_mtok"]) == ("2027-01-01", 7.5)


def test_a_catalog_loaded_by_the_first_release_is_brought_up_to_date(stack, known):
    vendor = catalog.VENDORS[0].fields()
    del vendor["responses_api"]
    openai = all_providers().create(Provider(**vendor, follows_catalog=True))
    prices = {"input_usd_per_mtok": 1, "output_usd_per_mtok": 1}
    configs = [{"provider_id": openai.id, "provider_model_id": "m", **prices}]
    # That release loaded 128,000 for the first, and its operator has lowered the second.
    for slug, limit in (("gpt-5.4", 128_000), ("o3", 2_000), ("claude-haiku-4-5", 64_000)):
        fields = {"max_output_tokens": limit, "provider_configs": configs, "follows_catalog": True}
        all_models().create(Model(slug=OURS + slug, name=slug, **fields))
    next(model for model in known if "haiku" in model.slug).limits["max_output_tokens"] = 99_000

    assert "Models: 3 added, 3 updated." in run(stack).output
    assert "Models: 6 already current." in run(stack).output

    models = by_slug(stack, "models")
    assert by_slug(stack, "providers")["openai"]["responses_api"]
    assert models["gpt-5.4"]["context_window"] == 1_050_000
    assert models["claude-haiku-4-5"]["max_output_tokens"] == 99_000
    assert (models["o3"]["max_output_tokens"], models["o3"]["retires_on"]) == (2_000, "2026-12-11")


def test_a_profile_outlasts_a_refresh_of_prices(stack, known):
    run(stack)
    model = by_slug(stack, "models")["gpt-4o"]
    first, *others = model["provider_configs"]
    configs = [first | {"profile": {"needs_responses": "always"}}, *others]
    created(
        stack.admin.patch(f"/v1/admin/models/{model['id']}", json={"provider_configs": configs})
    )
    for each in known:
        next(iter(each.configs.values()))["input_usd_per_mtok"] = 7

    run(stack)

    after = by_slug(stack, "models")["gpt-4o"]["provider_configs"][0]
    assert (after["input_usd_per_mtok"], after["profile"]["needs_responses"]) == (7, "always")


def test_bedrock_and_azure_load_from_a_region_and_a_resource(stack, monkeypatch):
    def few(today, clouds):
        wanted = ("claude-opus-5", "gpt-6-sol")
        models = [m for m in catalog_sources.known_models(today, clouds) if m.slug in wanted]
        return [replace(model, slug=f"clouds-{model.slug}") for model in models]

    monkeypatch.setattr(catalog, "VENDORS", ())
    monkeypatch.setattr(catalog, "known_models", few)
    pasted = "https://Acme-AI.openai.azure.com/"

    assert (
        "2 added" in run(stack, "--bedrock-region", "eu-west-1", "--azure-resource", pasted).output
    )
    assert "Models: 2 already current." in run(stack).output

    urls = {each["slug"]: each["base_url"] for each in listed(stack.admin, "/v1/admin/providers")}
    assert urls["bedrock"] == "https://bedrock-runtime.eu-west-1.amazonaws.com"
    assert urls["azure"] == "https://acme-ai.openai.azure.com"
    models = {each["slug"]: each for each in listed(stack.admin, "/v1/admin/models")}
    [config] = models["clouds-claude-opus-5"]["provider_configs"]
    assert config["provider_model_id"] == "eu.anthropic.claude-opus-5"
    assert config["input_usd_per_mtok"] == 5.5
    assert "such as us-east-1" in run(stack, "--bedrock-region", "Ireland").output
    assert "resource's name" in run(stack, "--azure-resource", "my resource").output
    for slug in ("clouds-claude-opus-5", "clouds-gpt-6-sol"):
        stack.admin.delete(f"/v1/admin/models/{models[slug]['id']}")
    for each in listed(stack.admin, "/v1/admin/providers"):
        if each["slug"] in ("bedrock", "azure"):
            stack.admin.delete(f"/v1/admin/providers/{each['id']}")
