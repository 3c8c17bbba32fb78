"""No wrong value, however deep in a request, is a failure of the gateway."""

import pytest

from tests.dialects.messages.claude_code import CACHED
from tests.routes.wrong_values import SCHEMA, assert_copes
from tests.support.vendors import serve_as

SOURCE = {"type": "base64", "media_type": "image/png", "data": "aGk="}
TEXTS = [{"type": "text", "text": "Look.", **CACHED}]
LOOK = {"name": "look", "input_schema": SCHEMA, "strict": True}
ASKED = [
    {"type": "image", "source": SOURCE},
    {"type": "document", "title": "A", "source": {"type": "content", "content": TEXTS}},
]
ANSWERED = [
    {"type": "thinking", "thinking": "So.", "signature": "c2ln"},
    {"type": "redacted_thinking", "data": "c2ln"},
    {"type": "tool_use", "id": "c", "name": "look", "input": {"a": 1}},
]
RESULT = {"type": "tool_result", "tool_use_id": "c", "content": TEXTS}
ADDED = {"type": "tool_addition", "tool": {"type": "tool_reference", "name": "look"}}
REQUEST = {
    "max_tokens": 5000,
    "system": TEXTS,
    "messages": [
        {"role": "user", "content": ASKED},
        {"role": "assistant", "content": ANSWERED},
        {"role": "user", "content": [RESULT]},
        {"role": "system", "content": [ADDED]},
    ],
    "tools": [LOOK],
    "tool_choice": {"type": "auto"},
    "thinking": {"type": "enabled", "budget_tokens": 2000},
    "output_config": {"effort": "low", "format": {"type": "json_schema", "schema": SCHEMA}},
    "stop_sequences": ["End"],
    "metadata": {"user_id": "a"},
    "speed": "standard",
}


@pytest.mark.parametrize("protocol", ["anthropic", "openai", "gemini", "bedrock"])
def test_a_message_on_each_protocol(tenant, provider, protocol):
    model, user = serve_as(protocol, provider, tenant), tenant.new_end_user()
    assert_copes(provider, user.http, "/v1/messages", model.slug, REQUEST, protocol)
