import json
import time
from contextlib import closing

import pytest

from tests.assistants.mcp_apps.servers import with_client
from tests.assistants.mcp_apps.steps import answering, call, change, register, rpc
from tests.support.provider import CUT, Gate, Reply
from tollgate.assistants.mcp_apps.apps import mcp_apps
from tollgate.assistants.mcp_apps.toolbox import Toolbox
from tollgate.infra.storage.store import Store

EVENTS = {"content-type": "text/event-stream"}


@pytest.mark.parametrize(("mode", "revision"), [("auto", "2026-07-28"), ("legacy", "2025-11-25")])
@pytest.mark.parametrize(
    "options",
    [{}, {"json_response": True, "stateless_http": True}, {"stateless_only": True}],
    ids=["sessions", "plain JSON", "no handshake"],
)
def test_every_kind_of_client_reaches_every_kind_of_server(
    stack, tenant, user, real_server, mode, revision, options
):
    server = real_server(**options)
    register(tenant, server.url, headers={"X-Api-Key": "the-apps-own"})

    async def work(client):
        tool = (await client.list_tools()).tools[0]
        assert (tool.name, tool.description) == ("add", "Add two numbers.")
        assert (await client.call_tool("add", {"a": "x"})).is_error
        return client.protocol_version, await client.call_tool("add", {"a": 2, "b": 40})

    spoken, result = with_client(f"{stack.base_url}/mcp/notes", user.key, work, mode)
    assert (spoken, result.structured_content) == (revision, {"result": 42})
    assert {headers["x-api-key"] for headers in server.seen} == {"the-apps-own"}
    assert user.key not in str(server.seen)


def test_older_clients_get_their_own_revision_and_unknown_ones_a_list(user):
    def agreed(offer):
        reply = rpc(user.http, "initialize", "/mcp", protocolVersion=offer)
        return reply["result"]["protocolVersion"]

    assert (agreed("2024-11-05"), agreed("2025-06-18")) == ("2024-11-05", "2025-06-18")
    assert agreed("2099-01-01") == agreed([]) == "2025-11-25"
    ping = {"jsonrpc": "2.0", "id": 1, "method": "ping"}
    unknown = user.http.post("/mcp", json=ping, headers={"mcp-protocol-version": "2099-01-01"})
    assert unknown.status_code == 400
    assert "2026-07-28" in unknown.json()["error"]["data"]["supported"]
    lying = {"mcp-protocol-version": "2026-07-28", "mcp-method": "tools/list"}
    assert user.http.post("/mcp", json=ping, headers=lying).json()["error"]["code"] == -32020


def test_mistaken_messages_get_the_protocols_own_errors(user):
    assert rpc(user.http, "resources/list", "/mcp")["error"]["code"] == -32601
    assert rpc(user.http, "tools/call", "/mcp", name="nowhere__add")["error"]["code"] == -32602
    assert rpc(user.http, "tools/call", "/mcp", name=3)["error"]["code"] == -32602
    assert user.http.post("/mcp", json={"id": 1}).json()["error"]["param"] == "jsonrpc"
    for method in ("GET", "DELETE"):
        reply = user.http.request(method, "/mcp")
        assert (reply.status_code, reply.headers["allow"]) == (405, "POST")


def test_a_session_is_one_end_users_and_survives_a_change_of_instance(
    stack, tenant, user, real_server
):
    server = real_server()
    register(tenant, server.url)
    (elsewhere,) = stack.start_instances(1)
    assert call(user.http, "visit") == "1"
    assert call(stack.client(user.key, elsewhere.base_url), "notes__visit", "/mcp") == "2"
    session = server.seen[-1]["mcp-session-id"]
    assert call(tenant.new_end_user().http, "visit") == "1"

    stack.client().delete(server.url, headers={"mcp-session-id": session}).raise_for_status()
    assert [call(user.http, "visit") for _ in range(2)] == ["1", "2"]


def test_a_session_without_an_end_user_is_ended_afterwards(tenant, real_server):
    server, store = real_server(), Store(tenant.id)
    app = mcp_apps(store).get(register(tenant, server.url)["id"])
    with closing(Toolbox(store, None, [app], time.monotonic() + 30)) as toolbox:
        results = [toolbox.call("notes__visit", {}) for _ in range(2)]
    assert list(map(Toolbox.as_text, results)) == ["1", "2"]
    assert server.seen[-1][":method"] == "DELETE"


def test_scopes_and_deactivation_decide_which_apps_a_key_reaches(tenant, user, real_server):
    url = real_server().url
    notes, _ = register(tenant, url), register(tenant, url, slug="admin")
    scopes = [f"mcp:use:{notes['id']}"]
    narrowed = tenant.new_key(type="end_user", end_user_id=user.id, scopes=scopes).http

    def apps_listed():
        tools = rpc(narrowed, "tools/list", "/mcp")["result"]["tools"]
        return {tool["name"].partition("__")[0] for tool in tools}

    assert apps_listed() == {"notes"}
    assert (
        "Unknown tool" in rpc(narrowed, "tools/call", "/mcp", name="admin__add")["error"]["message"]
    )
    with pytest.raises(AssertionError, match="scope_denied"):
        rpc(narrowed, "tools/list", "/mcp/admin")
    change(tenant, notes, is_active=False)
    assert apps_listed() == set()
    assert narrowed.post("/mcp/notes", json={"jsonrpc": "2.0"}).status_code == 404


@pytest.mark.parametrize(
    ("reply", "told"),
    [
        (Reply(b"secret-value", 500), "status 500"),
        (Reply(status=307, headers={"location": "/elsewhere"}), "status 307"),
        (Reply(b"<html>"), "not JSON"),
        (Reply({"jsonrpc": "2.0", "id": "other", "result": {}}), "without an answer"),
        (Reply([b"data: {", CUT], headers=EVENTS), "closed the connection"),
        (Reply(b" " * 4_200_000), "more than 4,194,304 bytes"),
        ({"result": {"content": "text"}}, "not a list"),
        ({"result": {"resultType": "input_required"}}, "asked for input"),
    ],
)
def test_a_broken_server_gives_a_failed_result_and_the_tool_runs_once(
    tenant, user, provider, reply, told
):
    register(tenant, provider.url)
    provider.always(answering(lambda message: reply))
    result = rpc(user.http, "tools/call", name="pay")["result"]
    assert result["isError"] and told in result["content"][0]["text"]
    assert "secret-value" not in str(result) and provider.url not in str(result)
    assert [request.json["method"] for request in provider.requests].count("tools/call") == 1


def test_a_stalled_server_is_given_up_at_the_deadline(tenant, provider):
    store = Store(tenant.id)
    app = mcp_apps(store).get(register(tenant, provider.url)["id"])
    provider.always(Reply([Gate()]))
    result = Toolbox(store, None, [app], time.monotonic() + 0.2).call("notes__add", {})
    assert Toolbox.as_text(result) == "The MCP app `notes` did not answer in time."


def test_the_answer_is_not_held_up_by_a_stream_that_stays_open(tenant, user, provider):
    def answer(message):
        result = {"id": message["id"], "result": {"content": [{"type": "text", "text": "한글"}]}}
        early = b'id: 1\r\ndata:\r\n\r\ndata: {"method": "notifications/progress"}\r\n\r\n'
        return Reply([early, f"data: {json.dumps(result)}\n\n".encode(), Gate()], headers=EVENTS)

    register(tenant, provider.url)
    provider.always(answering(answer))
    assert call(user.http, "greet") == "한글"


def test_pages_are_joined_and_a_dead_app_hides_no_other(stack, tenant, user, new_provider):
    def pages(message):
        cursor = message["params"].get("cursor")
        tools = [{"name": cursor or "first", "inputSchema": {}}, {"name": "no schema"}]
        return {"result": {"tools": tools, "nextCursor": None if cursor else "second"}}

    paged, dead = new_provider(), new_provider()
    paged.always(answering(pages))
    dead.always(Reply(status=503))
    register(tenant, paged.url)
    register(tenant, dead.url, slug="dead")
    listed = with_client(f"{stack.base_url}/mcp", user.key, lambda client: client.list_tools())
    assert [tool.name for tool in listed.tools] == ["notes__first", "notes__second"]
    assert "status 503" in rpc(user.http, "tools/list", "/mcp/dead")["error"]["message"]


def test_an_error_that_quotes_the_apps_secret_is_masked(tenant, user, provider):
    register(tenant, provider.url, headers={"Authorization": "Bearer planted-secret"})
    provider.always(answering(lambda _: {"error": {"code": -1, "message": "Bad planted-secret"}}))
    assert rpc(user.http, "tools/call", name="x")["error"] == {
        "code": -1,
        "message": "Bad [hidden]",
    }
    failed = {"isError": True, "content": [{"type": "text", "text": "401 for planted-secret"}]}
    provider.always(answering(lambda _: {"result": failed}))
    assert call(user.http, "x") == "401 for [hidden]"


def test_tool_calls_count_against_the_end_users_request_limits(tenant, user, provider):
    register(tenant, provider.url)
    provider.always(answering(lambda _: {"result": {"tools": [], "content": [{"text": "ran"}]}}))
    tenant.http.put(f"{user.path}/rate-limits", json={"rpd_limit": 2}).raise_for_status()
    assert [call(user.http, "pay"), call(user.http, "notes__pay", "/mcp")] == ["ran", "ran"]
    message = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "pay"}}
    refused = user.http.post("/mcp/notes", json=message)
    assert refused.json()["error"]["data"] == {"code": "rate_limited"}
    assert int(refused.headers["retry-after"]) > 0
    assert [request.json["method"] for request in provider.requests].count("tools/call") == 2
    assert rpc(user.http, "tools/list")["result"] == {"tools": []}


def test_arguments_are_repeated_as_headers_where_the_schema_asks(tenant, user, provider):
    schema = {"properties": {"region": {"type": "string", "x-mcp-header": "Region"}}}
    result = {"tools": [{"name": "run", "inputSchema": schema}], "content": [{"text": "ran"}]}
    provider.enqueue(Reply({"error": {"code": -32022, "message": "Too old"}}, 400))
    provider.always(answering(lambda _: {"result": result}))
    register(tenant, provider.url)
    assert call(user.http, "run", region="Zürich") == "ran"
    headers = provider.requests[-1].headers
    assert (headers["mcp-name"], headers["mcp-param-region"]) == ("run", "=?base64?WsO8cmljaA==?=")
