import pytest


@pytest.mark.backend("moto")
def test_roles_groups_and_users_from_creation_to_deletion(tenant, make):
    def get(path):
        return tenant.http.get(f"{tenant.path}/{path}").json()

    role = make("roles", permissions=["users.*", "logs.read"])
    group = make("groups", role_ids=[role.upper()])
    user = make("users", role_ids=[role], group_ids=[group])
    assert get(f"roles/{role}")["permissions"] == ["logs.read", "users.read", "users.write"]
    assert get("groups")["data"][0]["role_ids"] == [role]

    for path in (f"roles/{role}", f"groups/{group}", f"users/{user}"):
        assert tenant.http.patch(f"{tenant.path}/{path}", json={"name": "New"}).is_success
        assert get(path)["name"] == "New"

    tenant.http.delete(f"{tenant.path}/roles/{role}")
    tenant.http.delete(f"{tenant.path}/groups/{group}")
    (shown,) = get("users")["data"]
    assert (shown["role_ids"], shown["group_ids"]) == ([], [])
    tenant.http.delete(f"{tenant.path}/users/{user}")
    assert get("users")["total"] == 0


def test_the_built_in_roles_and_group_are_fixed(tenant):
    roles = tenant.http.get(f"{tenant.path}/roles").json()["data"]
    (owners,) = tenant.http.get(f"{tenant.path}/groups").json()["data"]
    assert {role["name"] for role in roles} == {"owner", "developer", "viewer"}
    assert (owners["name"], owners["id"]) == ("owners", tenant.record["api_key"]["group_id"])
    for path in (f"{tenant.path}/roles/{roles[0]['id']}", f"{tenant.path}/groups/{owners['id']}"):
        assert tenant.http.patch(path, json={"name": "x"}).status_code == 409
        assert tenant.http.delete(path).status_code == 409


def test_unknown_permissions_and_foreign_roles_are_refused(tenant, other_tenant):
    foreign = other_tenant.http.get(f"{other_tenant.path}/roles").json()["data"][0]["id"]
    for collection, field, value in [
        ("roles", "permissions", "operator.manage"),
        ("roles", "permissions", "logs:read"),
        ("groups", "role_ids", foreign),
        ("users", "group_ids", other_tenant.record["api_key"]["group_id"]),
    ]:
        reply = tenant.http.post(f"{tenant.path}/{collection}", json={"name": "x", field: [value]})
        assert (reply.status_code, reply.json()["error"]["param"]) == (422, field)


def test_a_new_key_is_bound_to_its_makers_principal(tenant, key_holding):
    maker = key_holding("api_keys.write")
    made = maker.http.post(f"{tenant.path}/api-keys", json={"scopes": []}).json()
    assert (made["user_id"], made["group_id"]) == (maker.record["user_id"], None)


def test_a_key_is_rebound_but_never_unbound(tenant, make):
    key, user = tenant.new_key(), make("users")
    rebound = tenant.http.patch(key.path, json={"user_id": user, "group_id": None}).json()
    assert (rebound["user_id"], rebound["group_id"]) == (user, None)
    neither = {"user_id": None, "group_id": None}
    for path, body in [
        (key.path, {"user_id": None}),
        (key.path, neither),
        (tenant.new_key().path, neither | {"scopes": ["*"], "is_active": False}),
    ]:
        reply = tenant.http.patch(path, json=body)
        assert (reply.status_code, reply.json()["error"]["param"]) == (422, "user_id")
    assert tenant.http.patch(key.path, json={"group_id": None}).json()["user_id"] == user


def test_taking_a_right_away_binds_the_next_request_on_a_warm_second_instance(stack, tenant, make):
    urls = [None, stack.start_instances()[0].base_url]
    for method, target, body, status in [
        ("PATCH", "roles", {"permissions": []}, 403),
        ("DELETE", "roles", None, 403),
        ("PATCH", "groups", {"role_ids": []}, 403),
        ("DELETE", "groups", None, 403),
        ("PATCH", "users", {"group_ids": []}, 403),
        ("PATCH", "users", {"is_active": False}, 401),
        ("DELETE", "users", None, 401),
        ("PATCH", "api-keys", {"scopes": ["inference"]}, 403),
        ("PATCH", "api-keys", {"group_id": make("groups")}, 403),
    ]:
        ids = {"roles": make("roles", permissions=["platforms.read"])}
        ids["groups"] = make("groups", role_ids=[ids["roles"]])
        ids["users"] = make("users", group_ids=[ids["groups"]])
        key = tenant.new_key(user_id=ids["users"], scopes=[])
        ids["api-keys"] = key.id
        clients = [stack.client(key.key, url) for url in urls]

        assert [client.get(tenant.path).status_code for client in clients] == [200, 200]
        path = f"{tenant.path}/{target}/{ids[target]}"
        assert tenant.http.request(method, path, json=body).is_success
        assert [client.get(tenant.path).status_code for client in clients] == [status] * 2, path
