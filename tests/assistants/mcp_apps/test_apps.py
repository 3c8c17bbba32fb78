import pytest

from tests.assistants.mcp_apps.steps import change, register, rpc
from tests.support.provider import Reply

URL = "https://mcp.example/mcp"
ENDPOINTS = {"authorization_url": f"{URL}/authorize", "token_url": f"{URL}/token"}


def test_an_app_is_listed_changed_and_deleted_without_showing_its_headers(stack, tenant):
    app = register(tenant, URL, slug=" GitHub ", headers={"Authorization": "Bearer planted-1\n"})
    path = f"{tenant.path}/mcp/apps"
    assert (app["slug"], app["header_names"], app["oauth"]) == ("github", ["Authorization"], None)
    assert tenant.http.post(path, json={"slug": "github", "server_url": URL}).status_code == 409
    renamed = change(tenant, app, name="Code").json()
    assert (renamed["name"], renamed["header_names"]) == ("Code", ["Authorization"])
    assert tenant.http.get(path).json()["data"] == [renamed]
    assert "planted-1" not in str([renamed, stack.table_items(), stack.cache_items()])
    assert tenant.http.delete(f"{path}/{app['id']}").status_code == 204
    assert tenant.http.get(f"{path}/{app['id']}").status_code == 404


def test_headers_do_not_follow_an_app_to_a_new_server(tenant, user, provider):
    app = register(tenant, URL, headers={"X-Key": "planted-2"})
    refused = change(tenant, app, server_url=provider.url)
    assert (refused.status_code, refused.json()["error"]["param"]) == (422, "headers")
    assert change(tenant, app, server_url=provider.url, headers=None).status_code == 200
    rpc(user.http, "tools/list")
    assert "x-key" not in provider.requests[0].headers


def test_switching_to_oauth_drops_the_headers_only_when_told_to(tenant):
    app, oauth = register(tenant, URL, headers={"X-Key": "k"}), {"client_id": "c", **ENDPOINTS}
    assert change(tenant, app, oauth=oauth).status_code == 422
    switched = change(tenant, app, oauth=oauth, headers=None).json()
    assert (switched["header_names"], switched["oauth"]["client_id"]) == ([], "c")


def test_oauth_settings_may_be_written_flat(tenant):
    app = register(tenant, URL, client_id="c", oauth_client_secret="s", **ENDPOINTS)
    assert (
        app["oauth"].items() >= {"client_id": "c", "has_client_secret": True, **ENDPOINTS}.items()
    )
    assert change(tenant, app, scopes="a b").json()["oauth"] == app["oauth"] | {
        "scopes": ["a", "b"]
    }


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"slug": "a__b"}, "`slug`"),
        ({"server_url": "https://10.0.0.1/mcp"}, "public internet"),
        ({"server_url": "http://mcp.example"}, "https://"),
        ({"headers": {"Mcp-Session-Id": "x"}}, "mcp-session-id"),
        ({"headers": {"X-Key": "a\r\nb"}}, "printable"),
        ({"headers": {"X-Key": "k"}, "oauth": {}}, "not both"),
        ({"oauth": {"client_id": "c", "token_url": URL}}, "oauth.authorization_url"),
        ({"oauth": {"client_secret": "s"}}, "oauth.client_id"),
        ({"oauth": {}, "client_id": "c"}, "`client_id`"),
        ({"client_id": "c", "oauth_client_id": "d"}, "`oauth_client_id`"),
        ({"token_url": "http://mcp.example"}, "token_url`: "),
        ({"oauth": {"client_id": "c", **ENDPOINTS, "token_url": "https://[::1]"}}, "token_url"),
        ({"oauth": {"platform_base_url": "javascript:alert(1)"}}, "platform_base_url"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(stack, tenant, fields, cause):
    with stack.settings(ALLOW_PRIVATE_URLS="false"):
        body = {"slug": "app", "server_url": URL, **fields}
        reply = tenant.http.post(f"{tenant.path}/mcp/apps", json=body)
    assert reply.status_code == 422
    assert cause in reply.json()["error"]["message"]


@pytest.mark.parametrize(
    ("issuer", "cause"),
    [(None, "no usable metadata"), (URL, "another issuer"), ("own", "does not register clients")],
)
def test_failed_discovery_says_what_to_give_instead(tenant, provider, issuer, cause):
    metadata = {
        "issuer": provider.url if issuer == "own" else issuer,
        "authorization_endpoint": URL,
        "token_endpoint": URL,
    }
    provider.always(Reply(metadata))
    body = {"slug": "app", "server_url": provider.url, "oauth": {}}
    message = tenant.http.post(f"{tenant.path}/mcp/apps", json=body).json()["error"]["message"]
    assert cause in message and "Give `oauth." in message
