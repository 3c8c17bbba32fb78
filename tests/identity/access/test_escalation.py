import random
import re

import pytest

from tollgate.identity.access.permissions import PLATFORM_PERMISSIONS, RUNTIME
from tollgate.identity.access.rights import Rights

OIDC = {"issuer": "i", "audience": "a", "jwks_url": "https://idp.example/keys"}
MANAGING = [f"{name}.write" for name in ("api_keys", "roles", "groups", "users", "end_users")]


def test_no_single_call_hands_out_a_right_that_the_caller_lacks(tenant, make, key_holding):
    caller = key_holding(*MANAGING, "platforms.write")
    owners = tenant.record["api_key"]["group_id"]
    strong_role = make("roles", permissions=["wallet.write"])
    strong_user = make("users", role_ids=[strong_role], is_active=False)
    dormant, end_user = tenant.new_key(scopes=[]), tenant.new_end_user(is_active=False)
    tenant.http.patch(dormant.path, json={"is_active": False})
    expiring = tenant.new_key(scopes=[], duration=1)

    for method, path, body in [
        ("POST", "/api-keys", {"group_id": owners}),
        ("POST", "/api-keys", {"user_id": strong_user, "scopes": []}),
        ("POST", "/api-keys", {"end_user_id": end_user.id}),
        ("POST", "/api-keys", {"type": "public"}),
        ("POST", f"/api-keys/{tenant.key_id}/rotate", {}),
        ("PATCH", f"/api-keys/{dormant.id}", {"is_active": True}),
        ("PATCH", f"/api-keys/{expiring.id}", {"expires_at": None}),
        ("PATCH", f"/api-keys/{caller.id}", {"group_id": owners}),
        ("POST", "/end-users", {"external_id": "new"}),
        ("POST", "/end-users", {"external_id": end_user.record["external_id"]}),
        ("PATCH", f"/end-users/{end_user.id}", {"is_active": True}),
        ("PATCH", f"/end-users/{end_user.id}", {"external_id": "mine"}),
        ("POST", "/roles", {"name": "x", "permissions": ["*"]}),
        ("PATCH", f"/roles/{make('roles', permissions=[])}", {"permissions": ["logs.read"]}),
        ("POST", "/groups", {"name": "x", "role_ids": [strong_role]}),
        ("PATCH", f"/groups/{make('groups')}", {"role_ids": [strong_role]}),
        ("POST", "/users", {"name": "x", "group_ids": [owners]}),
        ("PATCH", f"/users/{caller.record['user_id']}", {"role_ids": [strong_role]}),
        ("PATCH", f"/users/{strong_user}", {"is_active": True}),
        ("PATCH", f"/users/{strong_user}", {"external_id": "mine"}),
        ("PATCH", "", {"settings": {"oidc": OIDC}}),
    ]:
        reply = caller.http.request(method, tenant.path + path, json=body)
        assert reply.status_code == 403, (method, path, body)
        assert re.search("hand out|wider than itself", reply.json()["error"]["message"])


def test_a_key_makes_only_keys_as_narrow_as_itself(tenant):
    caller = tenant.new_key(scopes=["api_keys:write", "models:use:team/**"])

    def status(*scopes):
        return caller.http.post(f"{tenant.path}/api-keys", json={"scopes": scopes}).status_code

    assert [status("models:use:team/a"), status("models:use:team/*/b")] == [201, 201]
    assert [status(), status("inference"), status("models:use:*/a")] == [403, 403, 403]
    assert caller.http.patch(caller.path, json={"scopes": ["*"]}).status_code == 403


@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_management_calls_escalates(stack, tenant, make, key_holding, seed):
    """Whatever keys a caller collects, none ever has a right that their first one lacked."""
    rng = random.Random(seed)
    extras = ["logs.read", "wallet.write", *sorted(RUNTIME)]
    held = [*MANAGING, *rng.sample(extras, 4)]
    scopes = [name.replace(".", ":") for name in held]
    first = [
        lambda: key_holding(*held),
        lambda: tenant.new_key(scopes=scopes),
        lambda: key_holding(*MANAGING, *extras, scopes=[*scopes[:5], "models:use:a", "logs:read"]),
    ][seed]()
    ids = {
        "roles": [make("roles", permissions=[name]) for name in extras[:3]],
        "groups": [tenant.record["api_key"]["group_id"], make("groups")],
        "users": [first.record["user_id"] or make("users")],
        "api-keys": [first.id, tenant.new_key(scopes=[]).id],
        "end-users": [tenant.new_end_user().id],
    }

    def some(values):
        return rng.sample(values, rng.randint(0, min(2, len(values))))

    def fields_for(collection):
        binding = rng.choice([("user_id", "users"), ("group_id", "groups")])
        return {
            "roles": {"name": str(rng.random()), "permissions": some([*held, *extras])},
            "groups": {"name": str(rng.random()), "role_ids": some(ids["roles"])},
            "users": {
                "name": "u",
                "role_ids": some(ids["roles"]),
                "group_ids": some(ids["groups"]),
            },
            "api-keys": {
                "scopes": some([*scopes, "inference", "models:use:a/b", "wallet:*"]),
                binding[0]: rng.choice(ids[binding[1]]),
            },
            "end-users": {"external_id": str(rng.random())},
        }[collection]

    def rights_of(key):
        me = stack.client(key).get("/v1/me").json()
        rights = Rights.of(me.get("permissions", ()), me.get("scopes", ()))
        names = (None, "a", "a/b", "b")
        return {(p, name) for p in PLATFORM_PERMISSIONS for name in names if rights.allows(p, name)}

    ceiling, keys, successes = rights_of(first.key), [first.key], 0
    for _ in range(50):
        collection = rng.choice([*ids, "api-keys"])
        item = f"{collection}/{rng.choice(ids[collection][1:] or ids[collection])}"
        method, path, body = rng.choice(
            [("POST", collection, fields_for(collection)), ("PATCH", item, fields_for(collection))]
            + [("POST", f"{item}/rotate", {"grace_seconds": 600})] * (collection == "api-keys")
        )
        client = stack.client(rng.choice([first.key, rng.choice(keys)]))
        reply = client.request(method, f"{tenant.path}/{path}", json=body)
        assert reply.status_code < 500
        if reply.is_success:
            successes += 1
            made = reply.json()
            ids[collection].append(made["id"])
            keys += filter(None, [made.get("api_key", made).get("raw_key")])
            assert all(rights_of(key) <= ceiling for key in keys), (method, path, body)
    assert successes >= 5
