"""A platform's provider keys."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.inference.support import keys_seen, refusal
from tests.support.callers import created
from tests.support.provider import error

FIELDS = {"id", "platform_id", "provider_id", "is_default", "is_active", "created_at", "updated_at"}
FIELDS |= {"name", "last_four", "role_arn", "external_id"}
ROLE = "arn:aws:iam::123456789012:role/teams/bedrock-caller"


@pytest.fixture
def provider_id(stack, provider):
    return provider.register(stack)["id"]


def defaults(tenant):
    configs = created(tenant.http.get(f"{tenant.path}/llm-configs"))["data"]
    return {config["id"] for config in configs if config["is_default"]}


@pytest.mark.backend("moto")
def test_a_key_is_stored_listed_changed_and_deleted(tenant, provider_id):
    path = f"{tenant.path}/llm-configs"
    fields = {"provider_id": provider_id, "api_key": "sk-openai-your-key-here", "is_default": True}
    reply = tenant.http.post(path, json=fields)
    config = reply.json()
    assert (reply.status_code, set(config)) == (201, FIELDS)
    assert (config["platform_id"], config["provider_id"]) == (tenant.id, provider_id)
    assert config["is_default"] is config["is_active"] is True
    assert created(tenant.http.get(path)) == {"data": [config], "total": 1, "page": 1, "limit": 20}

    item = f"{path}/{config['id']}"
    changes = {"api_key": "sk-openai-new-key", "is_default": True, "is_active": True}
    changed = created(tenant.http.patch(item, json=changes))
    assert (
        changed
        == config | {"updated_at": changed["updated_at"], "last_four": "-key"}
        == created(tenant.http.get(item))
    )

    deleted = tenant.http.delete(item)
    assert (deleted.status_code, deleted.content) == (204, b"")
    assert tenant.http.get(item).status_code == 404
    assert created(tenant.http.get(path))["total"] == 0


def test_each_provider_has_at_most_one_default(stack, tenant, provider, provider_id):
    elsewhere = tenant.add_provider_key(provider.register(stack)["id"], "k0", is_default=True)["id"]
    first = tenant.add_provider_key(provider_id, "k1", is_default=True)["id"]
    second = tenant.add_provider_key(provider_id, "k2", is_default=True)["id"]
    assert not tenant.add_provider_key(provider_id, "k3")["is_default"]
    assert defaults(tenant) == {elsewhere, second}
    for key, is_default, left in [
        (first, False, {second}),
        (first, True, {first}),
        (first, False, ()),
    ]:
        path = f"{tenant.path}/llm-configs/{key}"
        assert created(tenant.http.patch(path, json={"is_default": is_default}))["id"] == key
        assert defaults(tenant) == {elsewhere, *left}


def test_racing_promotions_leave_one_default(tenant, provider_id):
    def promote(number):
        return tenant.add_provider_key(provider_id, f"k{number}", is_default=True)["id"]

    with ThreadPoolExecutor(8) as pool:
        made = set(pool.map(promote, range(8)))
    (winner,) = defaults(tenant)
    assert len(made) == 8
    assert winner in made


def test_bad_input_names_its_field_and_stores_nothing(tenant, provider_id):
    path = f"{tenant.path}/llm-configs"
    bad_keys = ("", " \n", "sk-a\nb", "Bearer sk-a", "sk-\u200ba", "sk-é", 7, None, "k" * 9000)
    for changes, param in [
        *(({"api_key": key}, "api_key") for key in bad_keys),
        ({"provider_id": "nobody"}, "provider_id"),
        ({"provider_id": str(uuid.uuid4())}, "provider_id"),
        ({"is_defualt": True}, "is_defualt"),
    ]:
        reply = tenant.http.post(path, json={"provider_id": provider_id, "api_key": "k"} | changes)
        assert refusal(reply) == (422, "validation_error", param)
    assert created(tenant.http.get(path))["total"] == 0


def test_a_platform_holds_a_bounded_number_of_keys(tenant, provider_id, monkeypatch):
    monkeypatch.setattr("tollgate.catalog.provider_keys.management.MOST_KEYS", 1)
    tenant.add_provider_key(provider_id, "k1")
    fields = {"provider_id": provider_id, "api_key": "k2"}
    assert tenant.http.post(f"{tenant.path}/llm-configs", json=fields).status_code == 409


def test_keys_are_reached_only_by_their_platform_and_scope(tenant, other_tenant, provider_id):
    mine, other = (tenant.add_provider_key(provider_id, key)["id"] for key in ("k1", "k2"))
    for method, tail in [("GET", ""), ("PATCH", ""), ("DELETE", ""), ("POST", "/test")]:
        path = f"{other_tenant.path}/llm-configs/{mine}{tail}"
        assert other_tenant.http.request(method, path, json={"api_key": "k"}).status_code == 404
    narrow = tenant.new_key(scopes=[f"llm_configs:read:{mine}"]).http
    assert [c["id"] for c in created(narrow.get(f"{tenant.path}/llm-configs"))["data"]] == [mine]
    assert narrow.get(f"{tenant.path}/llm-configs/{other}").status_code == 403


def test_a_key_is_tested_at_its_provider(stack, tenant, provider, provider_id):
    config = tenant.add_provider_key(provider_id.upper(), "\u00a0 sk-pasted\r\n")

    def check():
        return created(tenant.http.post(f"{tenant.path}/llm-configs/{config['id']}/test"))

    assert check()["ok"] is True
    assert keys_seen(provider) == ["sk-pasted"]
    provider.enqueue(error(401))
    rejected = check()
    assert rejected["ok"] is False
    assert "rejected" in rejected["message"]
    stack.admin.delete(f"/v1/admin/providers/{provider_id}")
    assert check() == {"ok": False, "message": "The operator has deleted this key's provider."}


def test_a_key_has_a_name_and_shows_only_its_end(stack, tenant, provider):
    provider_id = provider.register(stack)["id"]

    config = tenant.add_provider_key(provider_id, " sk-proj-0123456789wxyz\n", name="Production")
    short = tenant.http.patch(
        f"{tenant.path}/llm-configs/{config['id']}", json={"api_key": "hunter2"}
    )

    assert (config["name"], config["last_four"]) == ("Production", "wxyz")
    assert (short.json()["name"], short.json()["last_four"]) == ("Production", None)


def test_a_role_gets_an_external_id_that_only_its_platform_has(
    stack, tenant, other_tenant, provider
):
    bedrock = provider.register(stack, "bedrock")["id"]

    ours, again, theirs = (
        each.add_provider_key(bedrock, None, role_arn=ROLE)
        for each in (tenant, tenant, other_tenant)
    )
    path = f"{tenant.path}/llm-configs/{ours['id']}"
    chosen = tenant.http.patch(path, json={"external_id": theirs["external_id"]})
    with_key = tenant.http.patch(path, json={"api_key": "bedrock-api-key-0123"}).json()

    assert ours["role_arn"] == ROLE
    assert ours["external_id"] == again["external_id"] != theirs["external_id"]
    assert chosen.status_code == 422
    assert (with_key["role_arn"], with_key["external_id"]) == (None, None)


@pytest.mark.parametrize(
    ("protocol", "fields", "param"),
    [
        ("openai", {"role_arn": ROLE}, "role_arn"),
        ("bedrock", {"role_arn": ROLE, "api_key": "key"}, "role_arn"),
        ("bedrock", {"role_arn": ROLE.replace(":role/", ":user/")}, "role_arn"),
        ("bedrock", {}, "api_key"),
    ],
)
def test_a_config_needs_one_way_in_that_its_provider_takes(
    stack, tenant, provider, protocol, fields, param
):
    body = {"provider_id": provider.register(stack, protocol)["id"], **fields}
    reply = tenant.http.post(f"{tenant.path}/llm-configs", json=body)
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, param)
