"""The operator's providers and models."""

import uuid

import pytest

from tests.inference.support import refusal
from tests.support.callers import created
from tollgate.base.ids import new_id
from tollgate_cli.api import listed

PROVIDERS, MODELS = "/v1/admin/providers", "/v1/admin/models"


def newest(client, path):
    """Not counting what other tests have added to the shared catalog with the clock set forward."""
    now = new_id()
    return next(entry for entry in listed(client, path) if entry["id"] < now)


def provider_fields(**changes):
    slug = f"p-{uuid.uuid4().hex[:12]}"
    return {"slug": slug, "protocol": "openai", "base_url": "http://127.0.0.1:9/v1", **changes}


def config_at(provider, **changes):
    prices = {"input_usd_per_mtok": 0.15, "output_usd_per_mtok": 0.6}
    return {"provider_id": provider["id"], "provider_model_id": "upstream", **prices, **changes}


@pytest.fixture
def vendor(stack):
    return created(stack.admin.post(PROVIDERS, json=provider_fields()))


def test_providers_and_models_are_created_changed_and_deleted(stack, vendor):
    admin = stack.admin
    fields = {"slug": f"{vendor['slug']}/Model-1.5:free", "provider_configs": [config_at(vendor)]}
    reply = admin.post(MODELS, json=fields)
    model = reply.json()
    assert (reply.status_code, model["kind"], model["name"]) == (201, "chat", fields["slug"])
    assert model["provider_configs"][0].items() >= config_at(vendor, is_enabled=True).items()
    assert refusal(admin.post(MODELS, json=fields)) == (409, "conflict", "slug")

    for path, entry, changes in [
        (MODELS, model, {"kind": "embedding", "max_output_tokens": 9, "slug": vendor["slug"]}),
        (PROVIDERS, vendor, {"name": "Renamed", "protocol": "azure", "timeout_seconds": 30}),
    ]:
        item = f"{path}/{entry['id']}"
        assert newest(admin, path) == entry
        changed = created(admin.patch(item, json=changes))
        assert changed == entry | changes | {"updated_at": changed["updated_at"]}
        assert created(admin.get(item)) == changed
        assert admin.delete(item).status_code == 204
        assert admin.get(item).status_code == admin.delete(item).status_code == 404


def test_a_provider_in_use_cannot_be_deleted(stack, vendor):
    configs = [config_at(vendor), config_at(vendor, provider_model_id="another")]
    fields = {"slug": f"m-{vendor['slug']}", "provider_configs": configs}
    model = created(stack.admin.post(MODELS, json=fields))
    reply = stack.admin.delete(f"{PROVIDERS}/{vendor['id']}")
    assert reply.status_code == 409
    assert model["slug"] in reply.text

    successor = created(stack.admin.post(PROVIDERS, json=provider_fields()))
    moved = {"provider_configs": [config_at(successor)]}
    created(stack.admin.patch(f"{MODELS}/{model['id']}", json=moved))
    assert stack.admin.delete(f"{PROVIDERS}/{vendor['id']}").status_code == 204
    back = stack.admin.patch(f"{MODELS}/{model['id']}", json={"provider_configs": configs[:1]})
    assert refusal(back) == (422, "validation_error", "provider_configs[0].provider_id")


def test_a_provider_may_be_named_by_its_slug(stack, tenant, vendor):
    typed = f" {vendor['slug'].upper()}"
    fields = {"provider_configs": [config_at(vendor, provider_id=typed)]}
    model = created(stack.admin.post(MODELS, json=fields | {"slug": f"m-{vendor['slug']}"}))
    changed = created(stack.admin.patch(f"{MODELS}/{model['id']}", json=fields))
    key = tenant.add_provider_key(typed, "sk-key")
    for stored in (*model["provider_configs"], *changed["provider_configs"], key):
        assert stored["provider_id"] == vendor["id"]


def test_a_bad_provider_is_refused(stack):
    urls = [
        "api.example.com",
        "ftp://h",
        "http://u:p@h",
        "http://h:x",
        "http://h /",
        "http://[",
        "",
    ]
    for name, value in [
        *(("base_url", url) for url in [*urls, "https://h/v1/chat/completions"]),
        ("protocol", "cohere"),
        ("slug", "two words"),
        ("timeout_seconds", 0),
    ]:
        reply = stack.admin.post(PROVIDERS, json=provider_fields(**{name: value}))
        assert refusal(reply) == (422, "validation_error", name)


def test_a_bad_model_is_refused(stack, vendor):
    def configured(**changes):
        return {"provider_configs": [config_at(vendor, **changes)]}

    price = "provider_configs[0].input_usd_per_mtok"
    for changes, param in [
        *(({"slug": s}, "slug") for s in ("a b", "a//b", "a/*", "agent:x", str(uuid.uuid4()))),
        ({"kind": "image"}, "kind"),
        ({"provider_configs": []}, "provider_configs"),
        ({"provider_configs": [config_at(vendor)] * 2}, "provider_configs"),
        (
            {"provider_configs": [config_at(vendor), config_at({"id": vendor["slug"]})]},
            "provider_configs",
        ),
        *(
            (configured(provider_id=unknown), "provider_configs[0].provider_id")
            for unknown in (str(uuid.uuid4()), "nobody", " ", "x" * 3000, 7)
        ),
        *((configured(input_usd_per_mtok=bad), price) for bad in (-1, None, True, "NaN")),
    ]:
        reply = stack.admin.post(MODELS, json={"slug": "refused"} | configured() | changes)
        assert refusal(reply) == (422, "validation_error", param)


def test_a_platform_sees_the_names_of_active_providers(stack, tenant, vendor):
    created(stack.admin.post(PROVIDERS, json=provider_fields(is_active=False)))
    assert newest(tenant.http, PROVIDERS) == {
        "id": vendor["id"],
        "slug": vendor["slug"],
        "name": vendor["slug"],
    }
    assert tenant.new_key(scopes=["llm_configs:write"]).http.get(PROVIDERS).status_code == 200
    assert tenant.new_key(scopes=["inference"]).http.get(PROVIDERS).status_code == 403
    assert refusal(tenant.new_end_user().http.get(PROVIDERS))[1] == "wrong_key_type"


def test_a_refresh_that_comes_after_an_edit_is_refused(stack):
    entry = created(stack.admin.post(PROVIDERS, json=provider_fields(follows_catalog=True)))
    path = f"{PROVIDERS}/{entry['id']}"
    refresh = {"base_url": "https://new.example/v1", "follows_catalog": True}
    assert created(stack.admin.patch(path, json={"name": "Mine"}))["follows_catalog"]
    assert not created(stack.admin.patch(path, json={"base_url": "http://mine"}))["follows_catalog"]
    assert refusal(stack.admin.patch(path, json=refresh)) == (409, "conflict", "follows_catalog")
    created(stack.admin.patch(path, json={"follows_catalog": True}))
    assert created(stack.admin.patch(path, json=refresh)).items() >= refresh.items()
