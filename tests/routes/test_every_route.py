"""Checks that run over every route in the template, so a new route is covered by being there."""

import importlib
import uuid
from dataclasses import replace

import pytest

from tests.routes.contract import OPEN, key_types_for, permission_for, send
from tests.support.furnishing import furnish
from tollgate.routes import IDENTITY_ONLY, NO_KEY, Access, Route, platform


def handler_of(route):
    module, _, name = route.function.handler.rpartition(".")
    return getattr(importlib.import_module(module), name)


def call(client, route, ids):
    reply = send(client, route, ids)
    assert reply.headers["x-request-id"] and reply.headers["access-control-allow-origin"] == "*"
    is_error = reply.status_code >= 400
    return reply.status_code, reply.json()["error"]["code"] if is_error else None


def unexpected(routes, client, ids, expected):
    assert routes
    answers = {f"{route.method} {route.path}": call(client, route, ids) for route in routes}
    return {name: answer for name, answer in answers.items() if answer != expected}


@pytest.fixture
def guarded(stack):
    return [route for route in stack.blueprint.routes if route.path not in OPEN]


@pytest.fixture
def managed(guarded):
    return [route for route in guarded if route.path.startswith("/v1/platforms/")]


def check_declaration(route, handler):
    assert isinstance(handler, Route), route.path
    assert (handler.method, handler.path) == (route.method, route.path)
    assert bool(route.authorizer) == (route.path not in OPEN), route.path
    key_types = set() if route.path in OPEN else key_types_for(route)
    assert set(handler.access.key_types) == key_types, route.path
    assert handler.access.permission == (permission_for(route) or IDENTITY_ONLY), route.path
    if route.path.startswith("/v1/platforms/"):
        assert not handler.access.alternatives, route.path


def test_each_route_has_a_function_of_its_own_that_declares_its_permission(stack):
    routes = stack.blueprint.routes
    assert len({route.function.handler for route in routes}) == len(routes) > 100
    for route in routes:
        check_declaration(route, handler_of(route))


def test_a_route_with_no_permission_or_the_wrong_one_fails_that_check(managed):
    route = next(r for r in managed if r.method == "DELETE" and r.path.endswith("{roleId}"))
    sound = handler_of(route)
    accesses = [NO_KEY, Access(("platform",), IDENTITY_ONLY), platform("roles.read")]
    accesses += [platform("users.write"), Access(("platform", "end_user"), "roles.write")]
    for faulty in [sound.function, *(replace(sound, access=access) for access in accesses)]:
        with pytest.raises(AssertionError):
            check_declaration(route, faulty)


def test_no_key_is_a_401(stack, guarded):
    assert unexpected(guarded, stack.client(), {}, (401, "invalid_api_key")) == {}


@pytest.mark.parametrize("key_type", ["admin", "platform", "end_user", "public"])
def test_the_wrong_key_type_is_a_403(stack, tenant, guarded, key_type):
    clients = {
        "admin": stack.admin,
        "platform": tenant.http,
        "end_user": tenant.new_end_user().http,
        "public": tenant.new_key(type="public").http,
    }
    barred = [route for route in guarded if key_type not in key_types_for(route)]
    ids = {"platformId": tenant.id}
    assert unexpected(barred, clients[key_type], ids, (403, "wrong_key_type")) == {}


def test_another_tenants_things_are_a_404(tenant, other_tenant, provider, managed):
    theirs = furnish(other_tenant, provider)
    assert unexpected(managed, tenant.http, theirs, (404, "not_found")) == {}

    items = [route for route in managed if route.path.count("Id}") > 1]
    under_own_path = theirs | {"platformId": tenant.id}
    assert unexpected(items, tenant.http, under_own_path, (404, "not_found")) == {}

    reads = [route for route in managed if route.method == "GET"]
    assert unexpected(reads, other_tenant.http, theirs, (200, None)) == {}


def test_a_key_without_the_scope_or_the_permission_is_a_403(tenant, guarded, managed):
    ids = {"platformId": tenant.id}
    assert unexpected(managed, tenant.new_key().http, ids, (403, "scope_denied")) == {}

    client = tenant.new_key(end_user_id=tenant.new_end_user().id, scopes=["logs:read"]).http
    routes = [r for r in guarded if "end_user" in key_types_for(r) and r.path != "/v1/me"]
    assert unexpected(routes, client, ids, (403, "scope_denied")) == {}

    nobody = tenant.http.post(f"{tenant.path}/users", json={"name": "Nobody"}).json()
    client = tenant.new_key(user_id=nobody["id"], scopes=["*"]).http
    routes = [r for r in guarded if "platform" in key_types_for(r) and r.path != "/v1/me"]
    assert unexpected(routes, client, ids, (403, "permission_denied")) == {}


def test_a_scope_for_another_resource_reaches_nothing(tenant, provider, managed):
    ids = furnish(tenant, provider)
    permissions = {permission_for(route) for route in managed}
    scopes = [f"{name.replace('.', ':')}:{uuid.uuid4()}" for name in permissions]
    client = tenant.new_key(scopes=scopes).http
    for route in managed:
        status, code = call(client, route, ids)
        if status == 200 and route.method == "GET":
            assert client.get(route.path.format_map(ids)).json()["data"] == [], route.path
        else:
            assert code == "scope_denied", (route.method, route.path)
