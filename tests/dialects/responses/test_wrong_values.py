"""A wrong value anywhere in a coding agent's request is never a fault of the gateway's."""

import pytest

from tests.dialects.responses import vendor
from tests.dialects.responses.steps import CLOCK, PATCH, SEARCH
from tests.inference.support import streamed
from tests.routes.wrong_values import CHAT, server_errors
from tests.support.callers import created
from tests.support.provider import Reply, chat

TEXT = [{"type": "input_text", "text": "Hi", "prompt_cache_breakpoint": {"mode": "explicit"}}]
REQUEST = {
    "input": [
        {"type": "additional_tools", "role": "developer", "tools": [CLOCK]},
        {"type": "message", "id": "msg_1", "role": "user", "content": TEXT},
        {"type": "reasoning", "id": "rs_1", "summary": [], "encrypted_content": "a"},
        {"type": "web_search_call", "id": "ws_1", "action": {"type": "search"}},
        {"type": "custom_tool_call", "call_id": "a", "name": "apply_patch", "input": "b"},
        {"type": "custom_tool_call_output", "call_id": "a", "output": TEXT},
        {"type": "tool_search_call", "call_id": "b", "arguments": {"query": "c"}},
        {"type": "tool_search_output", "call_id": "b", "tools": [CLOCK]},
        {
            "type": "function_call",
            "call_id": "c",
            "namespace": "clock",
            "name": "sleep",
            "arguments": "{}",
        },
        {"type": "function_call_output", "call_id": "c", "output": "Slept."},
        {"type": "agent_message", "author": "a", "recipient": "b", "content": TEXT},
        {
            "type": "configuration_update",
            "reasoning": {"effort": "low"},
            "text": {"format": {"type": "text"}},
            "tools": {"add": [{"definition": PATCH}, {"reference": SEARCH}], "remove": [SEARCH]},
        },
    ],
    "tools": [PATCH, SEARCH, {"type": "web_search"}],
    "tool_choice": {
        "type": "allowed_tools",
        "mode": "auto",
        "tools": [{"type": "custom", "name": "apply_patch"}],
    },
    "reasoning": {"effort": "low", "context": "all_turns"},
    "text": {"verbosity": "low", "format": {"type": "text"}},
    "include": ["reasoning.encrypted_content"],
    "prompt_cache_options": {"mode": "explicit"},
    "max_output_tokens": 100,
}


def hello(request):
    whole = vendor.response(vendor.message("Hello."))
    return streamed(*vendor.events(whole)) if request.json["stream"] else Reply(whole)


@pytest.mark.parametrize("way", ["translated", "passed through", "from chat"])
def test_it_is_served_or_refused(tenant, provider, way):
    user = tenant.new_end_user()
    if way == "translated":
        model = provider.serve(tenant)
    else:
        model = vendor.serve_natively(provider, tenant, "gpt-6-astra")
        provider.always(lambda sent: hello(sent) if sent.path.endswith("/responses") else chat())
    path, body = (
        ("/v1/chat/completions", CHAT) if way == "from chat" else ("/v1/responses", REQUEST)
    )

    def send(fields):
        return user.http.post(path, json={"model": model.slug, **fields})

    created(send(body))
    assert server_errors(send, body, way) == []
