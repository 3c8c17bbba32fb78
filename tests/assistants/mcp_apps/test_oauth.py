import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qsl

import httpx
import pytest
import time_machine

from tests.assistants.mcp_apps.servers import CLIENT_ID, CLIENT_SECRET, with_client
from tests.assistants.mcp_apps.steps import call, callback_url, change, connect, register, rpc
from tests.support.provider import Gate, Reply

SHOP = "https://shop.example"


@pytest.fixture
def server(stack, real_server):
    server = real_server(with_oauth=True)
    server.authority.__init__()
    server.authority.allow(f"{stack.base_url}/oauth/callback")
    return server


@pytest.fixture
def app(tenant, server):
    oauth = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET, "platform_base_url": SHOP}
    return register(tenant, server.url, oauth=oauth)


def connections(user):
    return [row["app"] for row in user.http.get("/v1/me/mcp-connections").json()["data"]]


def outcome(reply):
    return dict(httpx.URL(reply.headers["location"]).params)


def test_the_official_client_calls_a_tool_after_consent_and_nobody_else_can(
    stack, tenant, other_tenant, user, server, app
):
    landing = connect(user)
    assert landing.headers["location"] == f"{SHOP}/mcp/oauth-callback?status=connected&app=notes"

    async def list_and_call(client):
        names = [tool.name for tool in (await client.list_tools()).tools]
        return names, await client.call_tool("notes__whoami")

    names, result = with_client(f"{stack.base_url}/mcp", user.key, list_and_call)
    assert names == ["notes__add", "notes__whoami", "notes__visit"]
    assert (result.is_error, result.content[0].text) == (False, "first-account")
    assert user.key not in str(server.seen)

    second = tenant.new_end_user()
    server.seen.clear()
    names, result = with_client(f"{stack.base_url}/mcp", second.key, list_and_call)
    assert names == []
    assert result.is_error and "/oauth/authorize?app=notes" in result.content[0].text
    assert rpc(second.http, "tools/list")["error"]["data"] == {"code": "mcp_not_connected"}
    stranger = other_tenant.new_end_user().http
    assert stranger.get("/oauth/authorize", params={"app": app["id"]}).status_code == 404
    assert server.seen == []

    server.authority.signed_in = "second-account"
    connect(second)
    assert call(second.http, "whoami") == "second-account"
    assert call(user.http, "whoami") == "first-account"


def test_no_secret_is_stored_logged_or_shown_in_clear(stack, tenant, user, server):
    with stack.logs() as logs:
        oauth = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}
        app = register(tenant, server.url, oauth=oauth)
        assert connect(user).text == "notes is connected. You can close this page."
        assert call(user.http, "add", a=1, b=2) == "3"
    assert app["oauth"]["has_client_secret"]
    assert app["oauth"]["token_url"] == f"{server.origin}/token"
    shown = [app, user.http.get("/v1/me/mcp-connections").text]
    everywhere = str([shown, stack.table_items(), stack.cache_items(), logs.getvalue()])
    for secret in (CLIENT_SECRET, *server.authority.issued[0], server.seen[-1]["mcp-session-id"]):
        assert secret not in everywhere


def test_a_client_is_registered_when_none_is_given(tenant, user, server):
    app = register(tenant, server.url, oauth={})
    assert app["oauth"]["client_id"] in server.authority.clients.keys() - {CLIENT_ID}
    assert app["oauth"]["scopes"] == ["notes"]
    connect(user)
    assert call(user.http, "whoami") == "first-account"


def test_given_endpoints_and_basic_authentication(stack, tenant, user, server):
    server.authority.allow(f"{stack.base_url}/oauth/callback", "client_secret_basic")
    oauth = {
        "client_id": CLIENT_ID,
        "client_secret": CLIENT_SECRET,
        "authorization_url": f"{server.origin}/authorize?access_type=offline",
        "token_url": f"{server.origin}/token",
        "token_auth_method": "client_secret_basic",
        "scopes": "notes",
    }
    register(tenant, server.url, oauth=oauth)
    assert server.seen == []
    page = user.http.get("/oauth/authorize", params={"app": "notes", "redirect": "false"}).json()
    assert httpx.URL(page["url"]).params["access_type"] == "offline"
    connect(user)
    assert call(user.http, "whoami") == "first-account"


def test_a_state_works_once_even_in_a_race(stack, user, app):
    url = callback_url(user)
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(stack.client().get, [url] * 4))
    assert sorted(reply.status_code for reply in replies) == [302, 400, 400, 400]
    assert connections(user) == ["notes"]


def test_a_state_that_is_old_made_up_or_orphaned_connects_nobody(stack, tenant, user, server, app):
    def is_refused(url):
        return stack.client().get(url).json()["error"]["code"] == "invalid_state"

    assert is_refused("/oauth/callback?code=x&state=nonsense")
    assert is_refused(f"/oauth/callback?code=x&state={tenant.id}.nonsense")
    old = callback_url(user)
    with time_machine.travel(time.time() + 601):
        assert is_refused(old)
    leaving = tenant.new_end_user()
    orphaned, outdated = callback_url(leaving), callback_url(user)
    tenant.http.delete(leaving.path)
    assert is_refused(orphaned)
    change(tenant, app, oauth={"client_id": "another"})
    assert is_refused(outdated)
    assert server.authority.issued == []


def test_a_code_from_another_flow_fails_pkce(stack, tenant, user, app):
    other_code = httpx.URL(callback_url(tenant.new_end_user())).params["code"]
    reply = stack.client().get(httpx.URL(callback_url(user)).copy_set_param("code", other_code))
    assert outcome(reply) == {"status": "error", "error": "invalid_grant", "app": "notes"}
    assert connections(user) == []


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("error", "access_denied", "access_denied"),
        ("error", "Call this number", "invalid_request"),
        ("iss", "https://elsewhere.example", "wrong_issuer"),
    ],
)
def test_a_failed_consent_returns_to_the_platform(stack, user, server, app, name, value, error):
    reply = stack.client().get(httpx.URL(callback_url(user)).copy_set_param(name, value))
    assert outcome(reply) == {"status": "error", "error": error, "app": "notes"}
    assert server.authority.issued == []


def test_simultaneous_calls_refresh_a_due_token_once(user, server, app):
    server.authority.lifetime = 90
    connect(user)
    server.authority.lifetime = 3600
    with time_machine.travel(time.time() + 60), ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: call(user.http, "whoami"), range(6)))
    assert answers == ["first-account"] * 6
    assert len(server.authority.issued) == 2


def test_a_rejected_token_is_refreshed_until_the_grant_ends(user, server, app):
    connect(user)
    for _ in range(2):
        server.authority.access.clear()
        assert call(user.http, "whoami") == "first-account"
    server.authority.access.clear()
    server.authority.refresh.clear()
    assert "not connected" in call(user.http, "whoami")
    assert connections(user) == []


@pytest.fixture
def token_endpoint(tenant, user, server, provider):
    """Scripted. The end user is connected, with an access token that the server rejects."""
    urls = {"authorization_url": f"{server.origin}/authorize", "token_url": provider.url}
    register(tenant, server.url, oauth={"client_id": CLIENT_ID, **urls})
    provider.enqueue(Reply({"access_token": "dead", "refresh_token": "kept", "expires_in": "3600"}))
    connect(user)
    return provider


def test_an_outage_of_the_token_endpoint_loses_no_connection(user, token_endpoint):
    token_endpoint.enqueue(Reply(b"<h1>Down</h1>", 503), *[Reply({"access_token": "too"})] * 2)
    assert "authorization server" in call(user.http, "whoami")
    for _ in range(2):
        assert "rejected the credentials" in call(user.http, "whoami")
    forms = [dict(parse_qsl(request.body.decode())) for request in token_endpoint.requests[1:]]
    assert [form["refresh_token"] for form in forms] == ["kept"] * 3
    assert connections(user) == ["notes"]


def test_a_refresh_does_not_undo_a_disconnection(user, token_endpoint):
    gate = Gate()
    token_endpoint.enqueue(Reply([gate, b'{"access_token": "late"}']))
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(call, user.http, "whoami")
        gate.wait_until_reached()
        assert user.http.delete("/v1/me/mcp-connections/notes").status_code == 204
        gate.release()
    assert "not connected" in answer.result()
    assert connections(user) == []
    assert user.http.delete("/v1/me/mcp-connections/notes").status_code == 404


def test_an_end_user_disconnects_from_one_app_or_from_all(tenant, user, token_endpoint):
    endpoints = {"authorization_url": token_endpoint.url, "token_url": token_endpoint.url}
    other = tenant.new_end_user()
    token_endpoint.always(Reply({"access_token": "token"}))
    for slug in ("files", "mail"):
        register(tenant, token_endpoint.url, slug, client_id="c", **endpoints)
    for who, slug in [(user, "files"), (user, "mail"), (other, "mail")]:
        consent = who.http.get("/oauth/authorize", params={"app": slug}).headers["location"]
        back = {"state": dict(parse_qsl(consent))["state"], "code": "c"}
        who.stack.client().get("/oauth/callback", params=back).raise_for_status()

    assert user.http.delete("/v1/me/mcp-connections?app=files").status_code == 204
    assert connections(user) == ["mail", "notes"]
    assert user.http.delete("/v1/me/mcp-connections").status_code == 204
    assert (connections(user), connections(other)) == ([], ["mail"])


def test_secrets_and_tokens_never_follow_an_app_to_a_new_address(tenant, user, app, provider):
    connect(user)
    assert change(tenant, app, slug="notes", oauth={"scopes": ["notes"]}).status_code == 200
    assert call(user.http, "whoami") == "first-account"

    refused = change(tenant, app, oauth={"token_url": provider.url})
    assert refused.json()["error"]["param"] == "oauth.client_secret"
    assert change(tenant, app, server_url=provider.url).json()["error"]["param"] == "oauth"

    same = {name: app["oauth"][name] for name in ("client_id", "authorization_url", "token_url")}
    refused = change(tenant, app, server_url=provider.url, oauth=same)
    assert refused.json()["error"]["param"] == "oauth.client_secret"
    moved = change(
        tenant, app, server_url=provider.url, oauth=same | {"client_secret": None}
    ).json()
    assert not moved["oauth"]["has_client_secret"]
    assert "not connected" in call(user.http, "whoami")
    assert provider.requests == []


def test_the_config_has_each_connected_app_with_the_callers_own_key(stack, tenant, user, app):
    register(tenant, app["server_url"], slug="open")
    assert list(user.http.get("/v1/me/mcp-config").json()["standard"]) == ["open"]
    connect(user)
    config = stack.client().get("/v1/me/mcp-config", params={"api-key": user.key}).json()
    url, bearer = f"{stack.base_url}/mcp/notes", f"Bearer {user.key}"
    assert config["standard"]["notes"] == {
        "transport": "streamable_http",
        "url": url,
        "headers": {"Authorization": bearer},
    }
    entry = {"type": "mcp", "server_label": "notes", "server_url": url, "authorization": bearer}
    assert entry in config["openai"]


def test_deleting_an_end_user_or_an_app_erases_tokens_and_sessions(stack, tenant, user, app):
    def holders():
        return sorted(item["sk"]["S"] for item in stack.table_items(app["id"]))

    staying = tenant.new_end_user()
    for each in (user, staying):
        connect(each)
        call(each.http, "whoami")
    stack.skip_background()
    tenant.http.delete(user.path)
    stack.run_background()
    assert holders() == [staying.id] * 2
    tenant.http.delete(f"{tenant.path}/mcp/apps/{app['id']}")
    stack.run_background()
    assert holders() == []
