"""/v1/responses with the tools that /v1/me/mcp-config lists."""

import pytest

from tests.assistants.mcp_apps.steps import answering, register
from tests.dialects.adjustments import adjusted
from tests.dialects.responses.steps import checked_events
from tests.dialects.responses.vendor import (
    answers,
    call,
    outcome,
    reasoning,
    serve_natively,
)
from tests.inference.support import log_rows, refusal, respond
from tests.metering.billing.books import user_with_budget
from tests.providers.reference import assert_openai_schema
from tests.support.callers import created
from tests.support.provider import TEXT, chat

ADD = ("notes__add", {"a": 2, "b": 3})


@pytest.fixture
def notes(tenant, new_provider, allow_private_urls):
    """An MCP app of the tenant's. Its `add` works, and its `wipe` fails."""

    def answer(message):
        params = message.get("params", {})
        total = str(sum(params.get("arguments", {}).values()))
        listed = [{"name": name, "inputSchema": {"type": "object"}} for name in ("add", "wipe")]
        results = {
            "tools/list": {"tools": listed},
            "tools/call": {
                "content": [{"type": "text", "text": total}],
                "isError": params.get("name") == "wipe",
            },
        }
        return {"result": results[message["method"]]}

    server = new_provider()
    server.always(answering(answer))
    register(tenant, server.url)
    return server


def configured(user):
    return created(user.http.get("/v1/me/mcp-config"))["openai"]


def calls_made(server):
    messages = (request.json for request in server.requests if request.body)
    return [each["params"]["name"] for each in messages if each["method"] == "tools/call"]


def roles_sent(provider):
    return [message["role"] for message in provider.requests[-1].json["messages"]]


def test_tools_are_run_and_each_model_call_is_billed(tenant, provider, model, notes, stream):
    user = tenant.new_end_user()
    provider.enqueue(chat(tool_calls=[ADD, ("notes__wipe", {})]))

    reply = respond(user, model, tools=configured(user), tool_choice="required", stream=stream)

    body = checked_events(reply)[-1]["response"] if stream else created(reply)
    added, wiped, message = body["output"]
    assert (added["server_label"], added["name"], added["output"]) == ("notes", "add", "5")
    assert (added["status"], wiped["status"]) == ("completed", "failed")
    assert message["content"][0]["text"] == TEXT
    assert roles_sent(provider) == ["user", "assistant", "tool", "tool"]
    assert [sent.json["tool_choice"] for sent in provider.requests] == ["required", "auto"]
    assert body["usage"]["total_tokens"] == 30
    assert [row["request_type"] for row in log_rows(tenant)] == ["response"] * 2
    assert user.key not in reply.text + str([(r.headers, r.body) for r in notes.requests])
    assert_openai_schema("Response", body)


def test_the_sdk_answers_its_own_call_beside_one_that_was_run(tenant, provider, model, notes):
    user = tenant.new_end_user()
    tools = [*configured(user), {"type": "function", "name": "ask", "parameters": {}}]
    provider.enqueue(chat(tool_calls=[ADD, ("ask", {})]))

    with user.openai.responses.stream(model=model.slug, input="Hi", tools=tools) as stream:
        first = stream.get_final_response()
    added, asked = first.output
    result = {"type": "function_call_output", "call_id": asked.call_id, "output": "Yes"}
    second = user.openai.responses.create(
        model=model.slug, input=[result], previous_response_id=first.id, tools=tools
    )

    assert (added.output, second.output_text, calls_made(notes)) == ("5", TEXT, ["add"])
    assert roles_sent(provider) == ["user", "assistant", "tool", "tool"]


def test_only_allowed_tools_run_and_only_so_often(tenant, provider, model, notes):
    user = tenant.new_end_user()
    tools = [configured(user)[0] | {"allowed_tools": ["add"]}]
    provider.always(chat(tool_calls=[ADD, ADD]))

    body = created(respond(user, model, tools=tools, max_tool_calls=3))

    statuses = ["completed"] * 3 + ["failed", "incomplete", "incomplete"]
    assert [item["status"] for item in body["output"]] == statuses
    assert calls_made(notes) == ["add"] * 3
    last = provider.requests[-1].json
    assert [tool["function"]["name"] for tool in last["tools"]] == ["notes__add"]
    assert last["tool_choice"] == "none"


def test_a_server_that_is_not_the_callers_to_use_is_refused(stack, tenant, provider, model, notes):
    user, stranger = tenant.new_end_user(), stack.new_tenant().new_end_user()
    narrow = tenant.new_key(type="end_user", end_user_id=user.id, scopes=["models:use"])
    (tool,) = configured(user)
    invalid = (422, "validation_error")

    for caller, changes, expected in [
        (user, {"require_approval": "always"}, (*invalid, "tools[0].require_approval")),
        (tenant, {}, (*invalid, "tools[0].server_url")),
        (stranger, {}, (404, "not_found", None)),
        (narrow, {}, (403, "scope_denied", None)),
    ]:
        assert refusal(respond(caller, model, tools=[tool | changes])) == expected
    assert not provider.requests
    assert not notes.requests


@pytest.mark.parametrize("ending", ["key", "end user", "budget"])
def test_no_step_follows_the_end_of_the_callers_right(tenant, provider, model, notes, ending):
    user = user_with_budget(tenant, 1)
    tools = configured(user)

    def withdraw_and_answer(request):
        if ending == "budget":
            created(tenant.http.patch(f"{user.path}/budget", json={"is_suspended": True}))
        else:
            path = user.path if ending == "end user" else f"{tenant.path}/api-keys/{user.key_id}"
            assert tenant.http.delete(path).is_success
        return chat(tool_calls=[ADD])

    provider.enqueue(withdraw_and_answer)

    assert respond(user, model, tools=tools).status_code == (402 if ending == "budget" else 401)
    assert (len(provider.requests), calls_made(notes)) == (1, [])


def test_a_provider_with_the_responses_api_runs_the_loop_and_takes_its_history(
    tenant, provider, notes
):
    model, user = serve_natively(provider, tenant, "gpt-6-astra"), tenant.new_end_user()
    provider.enqueue(answers(reasoning(), call(*ADD)))
    first = outcome(respond(user, model, tools=configured(user)))
    assert [item.get("type") for item in provider.requests[1].json["input"]][1] == "reasoning"
    outcome(respond(user, model, previous_response_id=first["id"]))
    assert "5" in [item.get("output") for item in provider.requests[2].json["input"]]
    assert all(user.key.encode() not in request.body for request in provider.requests)


def test_another_partys_server_is_left_out_and_listed(tenant, provider, model, notes):
    user = tenant.new_end_user()
    theirs = {"type": "mcp", "server_label": "x", "server_url": f"{notes.url}/mcp/notes"}
    connector = {"type": "mcp", "server_label": "y", "connector_id": "connector_gmail"}
    assert adjusted(respond(user, model, tools=[theirs, connector])) == {"tools[0]", "tools[1]"}
    assert "tools" not in provider.requests[0].json
    chosen = {"type": "mcp", "server_label": "x"}
    assert refusal(respond(user, model, tools=[theirs], tool_choice=chosen))[2] == "tool_choice"
    assert not notes.requests

    assert adjusted(respond(user, model, tools=[theirs, *configured(user)])) == {"tools[0]"}
    assert len(provider.requests[1].json["tools"]) == 2
