"""Tools and items that chat lacks, for models that have only functions."""

import json

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.responses.steps import CLOCK, PATCH, SEARCH
from tests.dialects.responses.vendor import outcome
from tests.inference.support import log_rows, refusal, respond
from tests.support.callers import created
from tests.support.provider import TEXT, chat
from tests.support.vendors import PROTOCOLS, says, serve_as

HI = {"role": "user", "content": "Hi"}


def offered(provider):
    return [tool["function"]["name"] for tool in provider.requests[-1].json["tools"]]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_coding_agents_tools_go_to_every_protocol_and_back(tenant, provider, protocol, stream):
    model = serve_as(protocol, provider, tenant)
    calls = [("apply_patch", {"input": 'a "b"\n'}), ("clock__sleep", {})]
    provider.enqueue(says(protocol, calls=calls), says(protocol, "Done."))
    given = [{"type": "additional_tools", "role": "developer", "tools": [CLOCK]}, HI]
    fields = {"tools": [PATCH, {"type": "web_search"}], "client_metadata": {"a": "b"}}

    reply = respond(tenant, model, given, stream=stream, store=False, **fields)

    patch, sleep = outcome(reply)["output"]
    assert (patch["type"], patch["input"]) == ("custom_tool_call", 'a "b"\n')
    assert (sleep["type"], sleep["namespace"], sleep["name"]) == ("function_call", "clock", "sleep")
    assert adjusted(reply) == {"tools[1]", "client_metadata"}
    assert b"Begin Patch" in provider.requests[0].body
    results = [
        {"type": f"{item['type']}_output", "call_id": item["call_id"], "output": "It ran."}
        for item in (patch, sleep)
    ]
    created(respond(tenant, model, [*given, patch, sleep, *results], **fields))
    assert provider.requests[1].body.count(b"It ran.") == 2


def test_a_tool_search_adds_what_it_finds(tenant, provider, model, stream):
    provider.enqueue(chat(tool_calls=[("tool_search", {"query": "time"})]))
    first = outcome(respond(tenant, model, tools=[SEARCH], stream=stream))
    (asked,) = first["output"]
    assert (asked["type"], asked["arguments"]) == ("tool_search_call", {"query": "time"})
    found = {"type": "tool_search_output", "call_id": asked["call_id"], "tools": [CLOCK]}
    second = outcome(
        respond(tenant, model, [found], tools=[SEARCH], previous_response_id=first["id"])
    )
    assert "clock__sleep" in provider.requests[1].json["messages"][-1]["content"]
    created(respond(tenant, model, tools=[SEARCH], previous_response_id=second["id"]))
    assert offered(provider) == ["tool_search", "clock__sleep"]


def test_a_choice_can_name_any_kind_of_tool_or_narrow_them(tenant, provider, model):
    tools, patch = [PATCH, CLOCK], {"type": "custom", "name": "apply_patch"}
    created(respond(tenant, model, tools=tools, tool_choice=patch))
    assert provider.requests[0].json["tool_choice"]["function"] == {"name": "apply_patch"}
    allowed = {"type": "allowed_tools", "mode": "required", "tools": [patch]}
    created(respond(tenant, model, tools=tools, tool_choice=allowed))
    assert (offered(provider), provider.requests[1].json["tool_choice"]) == (
        ["apply_patch"],
        "required",
    )
    assert created(respond(tenant, model, tool_choice={"type": "auto"}))["tool_choice"] == "auto"


def test_a_long_name_in_a_namespace_is_shortened_and_restored(tenant, provider, model):
    namespace = "mcp__" + "server." * 10
    provider.always(lambda sent: chat(tool_calls=[(offered(provider)[0], {})]))
    (asked,) = outcome(respond(tenant, model, tools=[CLOCK | {"name": namespace}]))["output"]
    assert (asked["namespace"], asked["name"], len(offered(provider)[0])) == (
        namespace,
        "sleep",
        64,
    )


def test_hints_and_a_providers_records_are_dropped_and_listed(tenant, provider, model):
    shell = {"type": "shell_call", "call_id": "c", "action": {"commands": ["ls"]}}
    listed = {"type": "shell_call_output", "call_id": "c", "output": [{"stdout": "a.txt"}]}
    given = [HI, {"type": "web_search_call", "id": "ws_1"}, shell, listed]
    fields = {"truncation": "auto", "reasoning": {"mode": "pro"}, "novelty": 1}
    reply = respond(tenant, model, given, **fields)
    assert adjusted(reply) == {"input[1]", "truncation", "reasoning.mode", "novelty"}
    _, turn, result = provider.requests[0].json["messages"]
    assert json.loads(turn["tool_calls"][0]["function"]["arguments"]) == {"action": shell["action"]}
    assert "a.txt" in result["content"]
    body = {"model": model.slug, "input": "Hi", "novelty": 1}
    strict = tenant.http.post("/v1/responses", json=body, headers={"tollgate-strict": "true"})
    assert refusal(strict) == (422, "validation_error", "novelty")


@pytest.mark.parametrize("mark", ["prompt_cache_breakpoint", "cache_control"])
def test_cache_points_reach_claude_and_survive_storage(tenant, provider, mark):
    claude = serve_as("anthropic", provider, tenant)
    provider.always(says("anthropic", "Hello."))
    part = {"type": "input_text", "text": "Long.", mark: {"mode": "explicit"}}
    given = [{"role": role, "content": [part]} for role in ("developer", "user")]
    first = created(respond(tenant, claude, given))
    created(respond(tenant, claude, previous_response_id=first["id"]))
    for request in provider.requests:
        assert "cache_control" in request.json["system"][0]
        assert "cache_control" in request.json["messages"][0]["content"][0]


def test_an_agent_answers_and_its_conversation_goes_on(
    tenant, other_tenant, provider, model, stream
):
    agent = tenant.new_agent(model, slug="helper", system_prompt="Help.")
    user = tenant.new_end_user()
    provider.enqueue(chat(tool_calls=[("clock__sleep", {})]))
    asking = {"model": "agent:helper", "tools": [CLOCK], "stream": stream}

    first = outcome(user.http.post("/v1/responses", json=asking | {"input": "Hi"}))
    (asked,) = first["output"]
    result = {"type": "function_call_output", "call_id": asked["call_id"], "output": "Slept."}
    going_on = {"input": [result], "previous_response_id": first["id"]}
    second = outcome(user.http.post("/v1/responses", json=asking | going_on))

    assert (asked["namespace"], second["output"][0]["content"][0]["text"]) == ("clock", TEXT)
    assert (second["usage"]["total_tokens"], second["usage"]["cost"]) == (15, 0.00002)
    contents = [each["content"] for each in provider.requests[1].json["messages"]]
    assert (contents[:2], contents[-1], len(log_rows(tenant))) == (["Help.", "Hi"], "Slept.", 2)
    body = {"model": agent, "input": "Hi", "stream": stream}
    assert other_tenant.http.post("/v1/responses", json=body).status_code == 404
    models_only = tenant.new_key(scopes=["models:use"])
    assert models_only.http.post("/v1/responses", json=body).status_code == 403


def test_an_update_in_the_conversation_changes_tools_and_settings(tenant, provider, model):
    def update(**changes):
        return {"type": "configuration_update", **changes}

    patch = {"type": "custom", "name": "apply_patch"}
    swap = update(
        tools={"add": [{"definition": CLOCK}], "remove": [patch]}, reasoning={"effort": "high"}
    )
    first = created(respond(tenant, model, [HI, swap], tools=[PATCH], reasoning={"effort": "low"}))
    assert offered(provider) == ["clock__sleep"]
    back = update(tools={"replace": [{"reference": patch}]})
    created(respond(tenant, model, [back, HI], tools=[PATCH], previous_response_id=first["id"]))
    assert offered(provider) == ["apply_patch"]
    assert [sent.json["reasoning_effort"] for sent in provider.requests] == ["high", "high"]
