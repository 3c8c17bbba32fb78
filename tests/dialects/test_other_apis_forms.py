"""A client that speaks several APIs, or has changed its model, sends one API's forms in another."""

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.messages.steps import WEATHER, ask
from tests.dialects.responses.vendor import serve_natively
from tests.inference.support import HELLO, refusal, respond
from tests.providers.strict.mock import serve_strictly
from tests.support.callers import created

USED = {"type": "tool_use", "id": "call_1", "name": "weather", "input": {}}


@pytest.fixture
def claude(provider, tenant):
    return serve_strictly("anthropic", "claude-sonnet-4-5", provider, tenant)


def test_chats_hints_are_adjusted_on_responses(tenant, provider):
    model = serve_natively(provider, tenant, "gpt-4o")
    reply = respond(tenant, model, seed=7, stop=["."], max_tokens=9, n=1, presence_penalty=0)
    assert adjusted(reply) == {"seed", "stop", "max_tokens"}
    assert not provider.requests[0].json.keys() & {"n", "presence_penalty"}
    assert refusal(respond(tenant, model, n=50)) == (422, "validation_error", "n")


def test_xai_gets_no_tool_choice_without_tools(tenant, provider):
    model = serve_natively(provider, tenant, "grok-4.6")
    assert adjusted(respond(tenant, model, tools=[], tool_choice="auto")) == set()
    assert "tool_choice" not in provider.requests[0].json


def test_chats_hints_are_adjusted_on_messages(tenant, provider, claude):
    assert adjusted(ask(tenant, claude, seed=7, frequency_penalty=0)) == {"seed"}
    assert not provider.requests[0].json.keys() & {"seed", "frequency_penalty"}


def test_another_models_white_space_does_not_reach_claude(tenant, provider, claude):
    history = [
        *HELLO,
        {"role": "assistant", "content": [{"type": "text", "text": "\n\n"}, USED]},
        {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "call_1"}]},
        {"role": "assistant", "content": ""},
        *HELLO,
    ]
    assert adjusted(ask(tenant, claude, messages=history, tools=[WEATHER])) == set()
    sent = provider.requests[0].json["messages"]
    assert [each["content"] for each in sent if each["role"] == "assistant"] == [[USED]]


def test_a_tool_that_is_declared_twice_is_sent_once(tenant, provider, claude):
    other = WEATHER | {"description": "The later one."}
    assert adjusted(ask(tenant, claude, tools=[WEATHER, WEATHER])) == set()
    assert adjusted(tenant.chat(claude, tools=[WEATHER, other])) == {"tools"}
    assert [request.json["tools"] for request in provider.requests] == [[WEATHER], [other]]


@pytest.mark.parametrize("served", [("anthropic", "claude-sonnet-4-5"), ("openai", "gpt-4o")])
def test_blocks_of_messages_in_a_chat_history_are_left_out(tenant, provider, served):
    call = {"id": "call_1", "type": "function", "function": {"name": "weather", "arguments": "{}"}}
    parts = [{"type": "thinking", "thinking": "Hmm"}, {"type": "text", "text": "Wait."}, USED]
    history = [
        *HELLO,
        {"role": "assistant", "content": parts, "tool_calls": [call]},
        {"role": "tool", "tool_call_id": "call_1", "content": "Sun"},
    ]
    created(tenant.chat(serve_strictly(*served, provider, tenant), messages=history))
    sent = provider.requests[0].body
    assert (b"Hmm" in sent, b"Wait." in sent, sent.count(b'"weather"')) == (False, True, 1)
