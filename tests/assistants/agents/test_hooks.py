import socket

import pytest

from tests.assistants.agents.steps import (
    CLIENT_TOOL,
    LOOK_UP,
    action,
    function,
    last_sent,
    money,
    rewrites,
    tool_results,
)
from tests.inference.support import refusal
from tests.support.callers import created
from tests.support.provider import CUT, Gate, Reply, chat

GO_ON = Reply(b"", 204)
AS_ACTION = {"content-type": "application/json+worker-action"}
# Each with what the caller or the model is told.
UNREACHABLE = [
    (Reply(b"private details", 500), "status 500"),
    (Reply(b"", 302, {"location": "/elsewhere"}), "status 302"),
    (Reply([CUT]), "closed the connection"),
    (Reply(b"x" * (1024 * 1024 + 1)), "more than"),
]
NONSENSE = [
    Reply(b"<html>", headers=AS_ACTION),
    Reply(b"[]", headers=AS_ACTION),
    Reply({"type": "message.received.response"}, headers=AS_ACTION),
    rewrites({"type": "dance"}),
    rewrites({"type": "remove-message", "index": 1}),
    rewrites({"type": "add-message", "message": {"content": "No role"}}),
    rewrites({"type": "add-protocol-tool", "tool": function("ftp://shop.example")}),
    rewrites({"type": "clear", "argument": "messages"}),
]


@pytest.fixture
def worker(new_provider, allow_private_urls):
    return new_provider()


@pytest.fixture
def closed_url():
    """A port of our own on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


@pytest.fixture
def agent(new_agent, worker, hook):
    functions = [function(hook.url)]
    return new_agent(system_prompt="Be brief.", worker_url=worker.url, protocol_functions=functions)


def test_hooks_are_told_who_called_and_for_what(tenant, provider, worker, hook, agent):
    provider.enqueue(chat(tool_calls=[LOOK_UP]))
    user = tenant.new_end_user(external_id="customer-1")
    response = user.chat(
        agent, user="customer-2", metadata={"page": "cart"}, conversation_token="t"
    )
    about = {
        "externalUserId": "customer-1",
        "keyType": "end_user",
        "metadata": {"page": "cart"},
        "conversationToken": "t",
        "requestId": response.headers["x-request-id"],
    }
    received, called = (request.json for request in worker.requests)
    assert (received["gatewayId"], received["moment"][-1]) == (agent, "Z")
    common = about | {"origin": "ChatCompletionsApi"}
    assert received["event"] == {
        "name": "message.received",
        "data": common | {"messages": [{"role": "user", "content": "Hello"}]},
    }
    assert called["event"] == {
        "name": "tool.called",
        "data": common | {"toolName": "order_status", "toolArguments": LOOK_UP[1]},
    }
    call = hook.requests[0].json
    assert call["context"].pop("moment").endswith("Z")
    assert call == {
        "type": "tool_call",
        "gatewayId": agent,
        "function": {"name": "order_status", "content": LOOK_UP[1]},
        "context": about | {"callSource": "ChatCompletionsApi"},
    }
    assert hook.url not in str(last_sent(provider))

    created(tenant.chat(agent, user="customer-2"))
    assert worker.requests[-1].json["event"]["data"]["externalUserId"] == "customer-2"


def test_a_worker_rewrites_the_request(tenant, provider, worker, hook, agent):
    redacted = {"role": "user", "content": "[redacted]"}
    added = function(f"{hook.url}/added", name="added", headers={"X-Token": "t"})
    worker.enqueue(
        rewrites(
            {"type": "remove-message", "index": 0, "message": None},
            {"type": "add-message", "message": redacted},
            {"type": "add-system", "message": "Be kind."},
            {"type": "clear", "argument": "tools"},
            {"type": "clear", "argument": "meta"},
            {"type": "add-tool", "tool": CLIENT_TOOL},
            {"type": "add-protocol-tool", "tool": added},
        )
    )
    provider.enqueue(chat(tool_calls=[("added", LOOK_UP[1])]))
    created(tenant.chat(agent, "My card is 4242", metadata={"a": "b"}))
    sent = provider.requests[0].json
    assert sent["messages"] == [{"role": "system", "content": "Be brief.\n\nBe kind."}, redacted]
    assert [tool["function"]["name"] for tool in sent["tools"]] == ["added", "ask_user"]
    (call,) = hook.requests
    assert (call.path, call.headers["x-token"]) == ("/added", "t")
    assert call.json["context"]["metadata"] == {}

    worker.enqueue(rewrites({"type": "clear"}, {"type": "add-message", "message": redacted}))
    created(tenant.chat(agent))
    assert last_sent(provider)["messages"] == [redacted]
    assert "tools" not in last_sent(provider)


def test_only_an_action_for_the_event_changes_anything(tenant, provider, worker, agent):
    clearing = rewrites({"type": "clear"})
    for reply in (Reply(b"<html>"), Reply(clearing.body), action("tool.called", result="x")):
        worker.enqueue(reply)
        created(tenant.chat(agent))
        assert len(last_sent(provider)["messages"]) == 2


def test_a_failing_worker_stops_the_request_for_free(
    tenant, provider, worker, new_agent, closed_url
):
    def told(agent):
        response = tenant.chat(agent, stream=True)
        assert refusal(response)[:2] == (403, "worker_denied")
        assert "private details" not in response.text
        return response.json()["error"]["message"]

    agent = new_agent(worker_url=worker.url)
    for reply, cause in UNREACHABLE:
        worker.enqueue(reply)
        assert cause in told(agent)
    worker.enqueue(*NONSENSE)
    assert len({told(agent) for _ in NONSENSE}) == len(NONSENSE)
    assert len(worker.requests) == len(UNREACHABLE) + len(NONSENSE)
    worker.always(Reply([b"{", Gate()]))
    assert "in time" in told(new_agent(worker_url=worker.url, hook_timeout_seconds=0.1))
    assert "did not accept a connection" in told(new_agent(worker_url=closed_url))
    assert (provider.requests, money(tenant)) == ([], (0, 0))


def test_a_worker_forbids_or_stands_in_for_a_tool(tenant, provider, worker, hook, agent):
    remark = {"role": "user", "content": "Mention the delay."}
    stand_in = action("tool.called", result={"late": True}, messages=[remark])
    worker.enqueue(GO_ON, stand_in, Reply(b"", 403), *(reply for reply, _ in UNREACHABLE))
    provider.enqueue(chat(tool_calls=[LOOK_UP] * 6))
    created(tenant.chat(agent))
    assert tool_results(provider) == ['{"late":true}', *["Error: this call was not allowed."] * 5]
    assert last_sent(provider)["messages"][-1] == remark
    assert hook.requests == []


def test_nonsense_about_a_tool_ends_the_request(tenant, provider, worker, hook, agent):
    provider.always(chat(tool_calls=[LOOK_UP]))
    for reply in (rewrites(), action("tool.called"), NONSENSE[0]):
        worker.enqueue(GO_ON, reply)
        assert refusal(tenant.chat(agent))[:2] == (403, "worker_denied")
    assert (hook.requests, money(tenant)) == ([], (60, 0))


def test_a_failing_function_is_told_to_the_model(tenant, provider, hook, new_agent, closed_url):
    def result(agent):
        provider.enqueue(chat(tool_calls=[LOOK_UP]))
        created(tenant.chat(agent))
        return tool_results(provider)[0]

    agent = new_agent(protocol_functions=[function(hook.url)])
    for reply, cause in [*UNREACHABLE, (Reply(b"\xff\xd8\xff"), "not text")]:
        hook.enqueue(reply)
        told = result(agent)
        assert told.startswith("Error: the function")
        assert cause in told
        assert "private details" not in told
    hook.enqueue(Reply(b"exp\xe9di\xe9", headers={"content-type": "text/plain; charset=latin-1"}))
    assert result(agent) == "expédié"
    hook.always(Reply([Gate()]))
    slow = new_agent(protocol_functions=[function(hook.url)], hook_timeout_seconds=0.1)
    assert "in time" in result(slow)
    assert "did not accept" in result(new_agent(protocol_functions=[function(closed_url)]))
    assert money(tenant) == (8 * 2 * 20, 0)


def test_bad_arguments_never_reach_a_hook(tenant, provider, hook, new_agent):
    word = {"type": "string", "pattern": "^(?!x)"}
    nested = {"properties": {"word": {"$ref": "#/$defs/word"}}, "$defs": {"word": word}}
    # No keyword leads to `later`, so only a check of arguments comes upon its reference.
    hidden = {"$ref": "#/later", "later": {"$ref": f"{hook.url}/schema"}}
    schemas = {"nested": nested, "hidden": hidden, "looping": {"$ref": "#"}}
    others = [function(hook.url, name=name, content_format=s) for name, s in schemas.items()]
    cases = [
        ("order_status", {"order_id": 7}, "$.order_id: 7 is not of type 'string'"),
        ("order_status", "", "'order_id' is a required property"),
        ("order_status", '{"order_id": ', "must be a JSON object"),
        ("order_status", "[]", "must be a JSON object"),
        ("made_up", {}, "no tool of that name"),
        ("nested", {"word": "xé"}, "not valid: $.word: 'xé' does not match"),
        ("hidden", {}, "cannot be checked"),
        ("looping", {}, "cannot be checked"),
    ]
    provider.enqueue(chat(tool_calls=[case[:2] for case in cases]))
    created(tenant.chat(new_agent(protocol_functions=[function(hook.url), *others])))
    for (*_, expected), told in zip(cases, tool_results(provider), strict=True):
        assert expected in told
    assert hook.requests == []


def test_a_schema_that_would_take_hours_ends_at_the_agents_timeout(
    tenant, provider, hook, new_agent
):
    schema = {"patternProperties": {"^(?!x)(a+)+$": {}}}
    agent = new_agent(
        protocol_functions=[function(hook.url, content_format=schema)], timeout_seconds=0.6
    )
    provider.enqueue(chat(tool_calls=[("order_status", {"a" * 60 + "!": 1})]))
    assert refusal(tenant.chat(agent))[:2] == (504, "provider_timeout")
    assert hook.requests == []


def test_a_stored_url_is_checked_again_when_it_is_called(stack, tenant, new_agent, new_provider):
    worker = new_provider()
    with stack.settings(ALLOW_PRIVATE_URLS="true"):
        agent = new_agent(worker_url=worker.url)
    assert "was not called" in tenant.chat(agent).json()["error"]["message"]
    assert worker.requests == []
