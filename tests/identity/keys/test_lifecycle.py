from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest


def works(stack, key):
    return stack.client(key).get("/v1/me").status_code == 200


def later(**delta):
    return datetime.now(UTC) + timedelta(**delta)


def test_switching_off_can_be_undone_and_deleting_cannot(stack, tenant):
    key = tenant.new_key()
    tenant.http.patch(key.path, json={"is_active": False})
    tenant.http.patch(key.path, json={"is_active": True})
    assert works(stack, key.key)

    tenant.http.delete(key.path)
    assert tenant.http.patch(key.path, json={"is_active": True}).status_code == 409
    assert not works(stack, key.key)
    listed = tenant.http.get(f"{tenant.path}/api-keys").json()["data"][0]
    assert (listed["id"], listed["is_active"]) == (key.id, False)


def test_rotation_keeps_binding_and_scopes_and_ends_the_old_key_after_the_grace(
    stack, tenant, time_machine
):
    old = tenant.new_key(end_user_id=tenant.new_end_user().id, scopes=["models:use:a"], name="App")
    reply = tenant.http.post(f"{old.path}/rotate", json={"grace_seconds": 30})
    new = reply.json()
    assert reply.status_code == 201
    for field in ("type", "end_user_id", "scopes", "name", "expires_at"):
        assert new[field] == old.record[field]
    assert works(stack, old.key)
    assert tenant.http.patch(old.path, json={"expires_at": None}).status_code == 409

    time_machine.move_to(later(seconds=31))
    assert (works(stack, old.key), works(stack, new["raw_key"])) == (False, True)


def test_racing_rotations_make_one_successor(tenant):
    key = tenant.new_key()
    with ThreadPoolExecutor(4) as pool:
        replies = pool.map(lambda _: tenant.http.post(f"{key.path}/rotate"), range(4))
    assert sorted(reply.status_code for reply in replies) == [201, 409, 409, 409]
    assert tenant.http.get(f"{tenant.path}/api-keys").json()["total"] == 3


def test_an_expired_key_stops_at_once_and_is_removed_later_without_its_audit_rows(
    stack, tenant, time_machine
):
    key, renewed, lasting = (tenant.new_key(duration=days) for days in (1, 1, -1))
    tenant.http.patch(renewed.path, json={"expires_at": later(days=30).isoformat()})
    assert works(stack, key.key)

    time_machine.move_to(later(days=1, seconds=1))
    assert "expired" in key.http.get("/v1/me").json()["error"]["message"]
    stack.invoke("background.remove_expired_keys", {})
    assert tenant.http.get(key.path).status_code == 200

    time_machine.move_to(later(days=8))
    stack.invoke("background.remove_expired_keys", {})
    assert tenant.http.get(key.path).status_code == 404
    assert works(stack, renewed.key) and works(stack, lasting.key)
    rows = tenant.http.get(f"{tenant.path}/audit-logs", params={"api_key_id": key.id}).json()
    assert [row["status"] for row in rows["data"]] == [401, 200]


def test_a_key_that_is_renewed_while_it_is_being_removed_stays(stack, tenant, time_machine):
    key, renewals = tenant.new_key(duration=1), []
    time_machine.move_to(later(days=9))

    def renew_once_it_has_been_read(call):
        is_cleaning = call.function and "remove_expired_keys" in call.function.handler
        if is_cleaning and call.is_read and key.id in str(call.params) and not renewals:
            renewals.append(tenant.http.patch(key.path, json={"expires_at": None}))

    with stack.intercept(after=renew_once_it_has_been_read):
        stack.invoke("background.remove_expired_keys", {})
    assert renewals and works(stack, key.key)


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("2090-01-31", "2090-01-31T00:00:00Z"),
        ("2090-01-31 09:30", "2090-01-31T09:30:00Z"),
        ("2090-01-31T09:30:00+05:30", "2090-01-31T04:00:00Z"),
        (" 2090-01-31t09:30:00.250z ", "2090-01-31T09:30:00.250Z"),
    ],
)
def test_expiry_is_taken_with_any_offset(tenant, given, stored):
    assert tenant.new_key(expires_at=given).record["expires_at"] == stored


@pytest.mark.parametrize(
    ("body", "param"),
    [
        ({"expires_at": "01/02/2090"}, "expires_at"),
        ({"expires_at": "2001-01-01"}, "expires_at"),
        ({"expires_at": "2090-01-01", "duration": 3}, "duration"),
        ({"duration": 0}, "duration"),
        ({"duration": True}, "duration"),
        ({"name": ""}, "name"),
        ({"name": "x" * 101}, "name"),
        ({"budget": 5}, "budget"),
        ({"scopes": "inference"}, "scopes"),
        ({"scopes": ["docs:read"]}, "scopes[0]"),
        ({"scopes": ["inference", "models:use:gpt-*"]}, "scopes[1]"),
        ({"type": "admin"}, "type"),
        ({"type": "end_user"}, "end_user_id"),
        ({"allowed_origins": ["https://a.example"]}, "allowed_origins"),
        ({"type": "public", "allowed_origins": ["https://a.example/x"]}, "allowed_origins[0]"),
        ({"type": "public", "agent_ids": ["0" * 32]}, "agent_ids"),
        ({"user_id": "1" * 32, "group_id": "2" * 32}, "group_id"),
    ],
    ids=str,
)
def test_a_bad_field_is_named(tenant, body, param):
    reply = tenant.http.post(f"{tenant.path}/api-keys", json=body)
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, param)


def test_origins_are_stored_as_browsers_send_them(tenant):
    origins = {
        "HTTPS://Shop.Example:443/": "https://shop.example",
        "http://localhost:3000": "http://localhost:3000",
        "https://bücher.example": "https://xn--bcher-kva.example",
        "https://straße.example": "https://xn--strae-oqa.example",
        "http://[::1]:80": "http://[::1]",
    }
    key = tenant.new_key(type="public", allowed_origins=list(origins))
    assert key.record["allowed_origins"] == list(origins.values())


def test_a_key_cannot_belong_to_another_platforms_people(tenant, other_tenant):
    theirs = {
        "end_user_id": other_tenant.new_end_user().id,
        "group_id": other_tenant.record["api_key"]["group_id"],
    }
    for field, value in theirs.items():
        assert tenant.http.post(f"{tenant.path}/api-keys", json={field: value}).status_code == 404


@pytest.mark.backend("moto")
def test_admin_keys_rotate_and_recover_a_platform(stack, tenant):
    made = stack.admin.post("/v1/admin/api-keys", json={"name": "Next"}).json()
    admin = stack.client(made["raw_key"])
    assert admin.get("/v1/admin/api-keys").json()["data"][0]["name"] == "Next"

    tenant.http.delete(f"{tenant.path}/api-keys/{tenant.key_id}")
    recovery = admin.post(f"/v1/admin/platforms/{tenant.id}/api-keys").json()
    assert stack.client(recovery["raw_key"]).get(tenant.path).status_code == 200

    assert stack.admin.delete(f"/v1/admin/api-keys/{made['id']}").status_code == 204
    assert admin.get("/v1/admin/platforms").status_code == 401
    rows = stack.admin.get("/v1/admin/audit-logs", params={"api_key_id": made["id"]}).json()
    assert [row["status"] for row in rows["data"]] == [401, 201, 200]
