"""`tollgate catalog` loads and refreshes a gateway's catalog."""

from dataclasses import replace
from datetime import date

import pytest
from click.testing import CliRunner

from tests.support.callers import created
from tests.support.vendors import says
from tollgate.base.ids import new_id
from tollgate.catalog.models import Model, all_models
from tollgate.catalog.providers import Provider, all_providers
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


def test_the_command_tells_of_announced_price_changes(stack, monkeypatch):
    rising = catalog_sources.KnownModel("rising", "Rising", "chat", {}, date(2027, 1, 1), None)
    monkeypatch.setattr(catalog, "VENDORS", ())
    monkeypatch.setattr(catalog, "known_models", lambda today, clouds: [rising])
    assert "Prices change on 2027-01-01 for rising" in run(stack).output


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
