"""Passing through is no way to another end user's data, another model or an unpriced bill."""

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.messages.steps import WEATHER, ask, count, failure
from tests.metering.billing.books import user_with_budget
from tests.support.vendors import says, serve_as

FILE = {"type": "file", "file_id": "file_1"}


def user_says(*blocks):
    return {"messages": [{"role": "user", "content": list(blocks)}]}


STORED = {
    "messages[0].content[0].source.file_id": user_says({"type": "image", "source": FILE}),
    "messages[0].content[0].file_id": user_says(FILE | {"type": "container_upload"}),
    "messages[0].content[0].content[0].source.file_id": user_says(
        {
            "type": "tool_result",
            "tool_use_id": "t",
            "content": [{"type": "document", "source": FILE}],
        }
    ),
    "container": {"container": "container_1"},
    "not_yet_invented.file_ids": {"not_yet_invented": {"file_ids": ["file_1"]}},
}
CONTAINERS = [{"id": "container_1"}, {"skills": [{"type": "custom", "skill_id": "skill_1"}]}]


@pytest.fixture
def claude(tenant, provider):
    provider.always(says("anthropic", "Hello."))
    return serve_as("anthropic", provider, tenant)


def test_an_end_user_cannot_name_what_is_stored_at_the_provider(tenant, provider, claude):
    user = tenant.new_end_user()
    on_behalf = {"tollgate-end-user": user.record["external_id"]}
    for param, fields in [*STORED.items(), *(("container", {"container": c}) for c in CONTAINERS)]:
        for reply in (
            ask(user, claude, **fields),
            count(user, claude, **fields),
            ask(tenant, claude, on_behalf, **fields),
        ):
            assert (failure(reply)[0], reply.json()["error"]["param"]) == (422, param)
    assert not provider.requests


def test_a_thread_is_not_kept_and_the_sdk_is_told_to_send_it_whole(tenant, provider, claude):
    assert adjusted(ask(tenant, claude, thread={"type": "create"})) == {"thread"}
    thread = {"type": "continue", "previous_message_id": "msg_1"}
    reply = ask(tenant, claude, thread=thread, messages=[], stream=True)
    assert failure(reply) == (404, "not_found_error", "not_found")
    assert reply.json()["error"]["details"] == {"error_code": "thread_not_found"}
    assert ["thread" in sent.json for sent in provider.requests] == [False]


def test_a_platform_may_name_its_own_files_and_workspace(tenant, provider, claude):
    fields = user_says({"type": "document", "source": FILE})
    assert ask(tenant, claude, {"anthropic-workspace-id": "wrkspc_1"}, **fields).is_success
    assert provider.requests[-1].json["messages"] == fields["messages"]
    assert provider.requests[-1].headers["anthropic-workspace-id"] == "wrkspc_1"


def test_a_tools_own_arguments_may_have_any_name(tenant, claude):
    call = {"type": "tool_use", "id": "t", "name": "weather", "input": {"file_id": "7"}}
    result = {"type": "tool_result", "tool_use_id": "t", "content": '{"file_id": "7"}'}
    turns = [("user", "Hi"), ("assistant", [call]), ("user", [result])]
    schema = {"type": "object", "properties": {"file_id": {"type": "string"}}}
    fields = {
        "messages": [{"role": role, "content": content} for role, content in turns],
        "tools": [WEATHER | {"input_schema": schema}],
    }
    assert ask(tenant.new_end_user(), claude, **fields).is_success


def test_an_end_user_chooses_no_workspace_payer_or_earlier_call(tenant, provider, claude):
    headers = {"anthropic-workspace-id": "wrkspc_1", "anthropic-user-profile-id": "uprof_1"}
    fields = {
        "diagnostics": {"previous_message_id": "msg_1"},
        "fallback_credit_token": "token",
        "billing_policy": {"type": "billing_policy", "bill_to": "user_profile"},
    }
    assert adjusted(ask(tenant.new_end_user(), claude, headers, **fields)) == {*headers, *fields}
    (sent,) = provider.requests
    assert not {*sent.headers, *sent.json} & {*headers, *fields}


def test_no_field_has_another_model_answer(tenant, provider, claude):
    advisor = {"type": "advisor_20260301", "name": "advisor", "model": "claude-opus-5"}
    for fields in ({"fallbacks": [{"model": "claude-opus-5"}]}, {"tools": [WEATHER, advisor]}):
        assert adjusted(ask(tenant, claude, **fields))
    assert failure(ask(tenant, claude, tools=[advisor], tool_choice={"type": "any"}))[0] == 422
    assert failure(ask(tenant, claude, Model="claude-opus-5"))[0] == 422
    assert not any(b"opus" in sent.body for sent in provider.requests)


@pytest.mark.parametrize(
    "fields",
    [
        {"speed": "fast"},
        {"inference_geo": "us"},
        {"tools": [{"type": "web_search_20250305", "name": "web_search"}]},
        {"tools": [{"type": "code_execution_20250825", "name": "code_execution"}]},
        {"mcp_servers": [{"type": "url", "name": "a", "url": "https://mcp.example"}]},
    ],
    ids=str,
)
def test_what_has_no_price_does_not_pass_under_a_budget(tenant, provider, claude, fields):
    reply = ask(user_with_budget(tenant, 50), claude, **fields)
    assert reply.status_code == 422 or adjusted(reply)
    assert not any(sent.json.get(name) for sent in provider.requests for name in fields)
