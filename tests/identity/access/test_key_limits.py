import json

import pytest

from tests.support.callers import created
from tollgate.identity.access import throttle


@pytest.fixture
def developer(tenant, make):
    roles = created(tenant.http.get(f"{tenant.path}/roles"))["data"]
    role_ids = [role["id"] for role in roles if role["name"] == "developer"]
    return tenant.new_key(user_id=make("users", role_ids=role_ids), scopes=[])


@pytest.mark.parametrize(
    ("method", "suffix", "body"),
    [
        ("DELETE", "", None),
        ("PATCH", "", {"is_active": False}),
        ("PATCH", "", {"name": "Mine now"}),
        ("PATCH", "", {"scopes": ["inference"]}),
        ("POST", "/rotate", {}),
    ],
)
def test_no_key_changes_a_wider_key(tenant, developer, method, suffix, body):
    owner = f"{tenant.path}/api-keys/{tenant.key_id}"
    before = created(tenant.http.get(owner))
    assert developer.http.request(method, owner + suffix, json=body).status_code == 403
    assert created(tenant.http.get(owner)) | {"last_used_at": 0} == before | {"last_used_at": 0}
    assert developer.http.request(method, tenant.new_key().path + suffix, json=body).is_success


def test_a_key_whose_user_is_gone_can_be_revoked(tenant, developer, make):
    user_id = make("users")
    orphan = tenant.new_key(user_id=user_id)
    tenant.http.delete(f"{tenant.path}/users/{user_id}")
    assert developer.http.delete(orphan.path).status_code == 204


def test_a_key_that_only_manages_keys_can_stop_an_end_users(tenant):
    leaked, keeper = tenant.new_end_user(), tenant.new_key(scopes=["api_keys:write"])
    assert keeper.http.delete(f"{tenant.path}/api-keys/{leaked.key_id}").status_code == 204


def test_a_key_cannot_prolong_itself(tenant):
    key = tenant.new_key(duration=1)
    created(tenant.http.patch(key.path, json={"scopes": [f"api_keys:write:{key.id}"]}))
    for end in (None, "2999-01-01"):
        assert key.http.patch(key.path, json={"expires_at": end}).status_code == 403
    successor = created(key.http.post(f"{key.path}/rotate"))
    assert successor["expires_at"] == key.record["expires_at"]


def test_a_key_gives_no_other_key_a_longer_life(tenant):
    key, keys = tenant.new_key(duration=1, scopes=[]), f"{tenant.path}/api-keys"
    for life in ({"duration": 2}, {"duration": -1}, {"expires_at": "2999-01-01"}):
        assert key.http.post(keys, json=life).status_code == 403
    assert created(key.http.post(keys, json={}))["expires_at"] == key.record["expires_at"]
    lasting = tenant.new_key()
    assert key.http.post(f"{lasting.path}/rotate").status_code == 403
    assert key.http.patch(lasting.path, json={"expires_at": "2999-01-01"}).status_code == 200
    assert key.http.patch(lasting.path, json={"expires_at": None}).status_code == 403


def test_a_customers_first_key_does_not_end_with_the_key_that_signed_them_up(tenant):
    key = tenant.new_key(duration=1, scopes=[])
    user = created(key.http.post(f"{tenant.path}/end-users", json={"external_id": "c-1"}))
    assert user["api_key"]["expires_at"] is None


@pytest.mark.parametrize("letter", ["a", "😀"])
def test_the_longest_scopes_fit_the_authorizers_result_and_still_bind(stack, tenant, letter):
    scopes = [f"models:use:{number:02}{letter * 287}" for number in range(49)] + ["plans:read"]
    key = tenant.new_key(scopes=scopes)
    event = {
        "headers": {"Authorization": f"Bearer {key.key}"},
        "methodArn": "arn:aws:execute-api:us-east-1:123456789012:api/live/GET/v1/me",
    }
    verdict = stack.invoke("auth.authorize", event)
    assert verdict["context"]["key_id"] == key.id
    assert len(json.dumps(verdict)) < 8000
    assert created(key.http.get("/v1/me"))["scopes"] == scopes
    assert key.http.get(f"{tenant.path}/plans").status_code == 200
    assert key.http.get(f"{tenant.path}/end-users").status_code == 403


def test_management_calls_are_limited_but_revocations_never(tenant, other_tenant, monkeypatch):
    key, doomed, user = tenant.new_key(scopes=[]), tenant.new_key(), tenant.new_end_user()
    monkeypatch.setattr(throttle, "CALLS_A_MINUTE", 5)
    monkeypatch.setattr(throttle, "PLATFORM_CALLS_A_MINUTE", 9)
    replies = [key.http.get(tenant.path) for _ in range(7)]
    assert [reply.status_code for reply in replies] == [200] * 5 + [429] * 2
    assert 1 <= int(replies[-1].headers["retry-after"]) <= 60
    assert tenant.http.get(tenant.path).status_code == 200
    assert "this platform" in tenant.http.get(tenant.path).json()["error"]["message"]
    assert other_tenant.http.get(other_tenant.path).status_code == 200
    assert key.http.get("/v1/models").status_code == 200
    assert key.http.delete(doomed.path).status_code == 204
    assert key.http.patch(user.path, json={"is_active": False}).status_code == 200
