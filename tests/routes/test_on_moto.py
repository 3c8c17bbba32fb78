"""Every handler's ordinary case on moto, each called with no more scopes than it should need."""

from functools import cache
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.routes.contract import SINGLE_SIGN_ON, key_types_for, permission_for, send
from tests.routes.realism import every_server
from tests.support.callers import created
from tests.support.furnishing import furnish, stored_response, style_sheet_of

PLATFORM = "/v1/platforms/{platformId}"
# moto has no vector search; the catch-alls have no ordinary case.
LEFT_OUT = {"/v1/query", "/v1/answer", "/{proxy+}", *SINGLE_SIGN_ON}
# What a call hands out or takes away, its caller must have.
ALSO_NEEDS = {
    ("POST", f"{PLATFORM}/end-users"): ("inference",),
    ("POST", f"{PLATFORM}/end-users/import"): ("inference",),
    ("PATCH", f"{PLATFORM}/api-keys/{{keyId}}"): ("inference",),
    ("DELETE", f"{PLATFORM}/api-keys/{{keyId}}"): ("inference",),
    ("POST", f"{PLATFORM}/api-keys/{{keyId}}/rotate"): ("inference",),
    ("POST", f"{PLATFORM}/agents"): ("models:use",),
    ("PATCH", f"{PLATFORM}/agents/{{agentId}}"): ("models:use",),
}


def in_order(routes):
    """Deletions go last: an end user's own, a platform's from the inside out, the operator's."""

    def turn(route):
        is_shared = route.path.startswith("/v1/admin/")
        if route.method != "DELETE":
            return 0, route.path == "/oauth/callback", 0, ""
        return 1 + is_shared, route.path.startswith(PLATFORM), -route.path.count("/"), route.path

    return sorted((route for route in routes if route.path not in LEFT_OUT), key=turn)


@pytest.mark.backend("moto")
def test_every_route_succeeds_with_its_own_permission(stack, tenant, provider, allow_private_urls):
    provider.always(every_server)
    url = f"{provider.url}/mcp"
    ids = furnish(tenant, provider, url) | {"url": url, "slug": "app", "app": "oauth"}
    oauth = {"client_id": "id", "authorization_url": url, "token_url": f"{url}/token"}
    app = {"slug": "oauth", "server_url": url, "oauth": oauth}
    created(tenant.http.post(f"{tenant.path}/mcp/apps", json=app))
    admin_key_id = created(stack.admin.post("/v1/admin/api-keys"))["id"]
    unused_provider_id = provider.register(stack)["id"]
    # In place of those that `furnish` made, where the route needs another.
    others = {
        ("POST", f"{PLATFORM}/end-users/{{endUserId}}/budget"): {
            "endUserId": tenant.new_end_user().id
        },
        ("DELETE", "/v1/admin/api-keys/{keyId}"): {"keyId": admin_key_id},
        ("DELETE", "/v1/admin/providers/{providerId}"): {"providerId": unused_provider_id},
    }

    @cache
    def holder(scopes, end_user_id):
        return tenant.new_key(scopes=scopes, end_user_id=end_user_id).http

    def client_for(route):
        key_types, permission = key_types_for(route), permission_for(route)
        if "admin" in key_types or permission is None:
            return stack.admin if "admin" in key_types else tenant.http
        scopes = (permission.replace(".", ":"), *ALSO_NEEDS.get((route.method, route.path), ()))
        return holder(scopes, ids["endUserId"] if "end_user" in key_types else None)

    queries, failures = {"/oauth/authorize": {"app": "oauth"}}, {}
    for route in in_order(stack.blueprint.routes):
        named = ids | others.get((route.method, route.path), {})
        if route.path == "/v1/responses/{id}":
            named["id"] = stored_response(client_for(route), ids["model"])
        if route.path.endswith("{file+}"):
            named["file"] = style_sheet_of(stack, route.path)
        reply = send(client_for(route), route, named, **queries.get(route.path, {}))
        if route.path == "/oauth/authorize":
            (state,) = parse_qs(urlsplit(reply.headers["location"]).query)["state"]
            queries["/oauth/callback"] = {"state": state, "code": "code"}
        is_never_served = route.path.startswith("/mcp") and route.method != "POST"
        if reply.status_code != 405 if is_never_served else reply.status_code >= 400:
            failures[f"{route.method} {route.path}"] = reply.text
    assert failures == {}
