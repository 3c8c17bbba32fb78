"""Wrong values deep inside the bodies whose schemas are loose, where Schemathesis cannot aim."""

import pytest

from tests.routes.wrong_values import (
    CALL,
    CHAT,
    CONVERSATION,
    FUNCTION,
    IMAGE,
    SCHEMA,
    assert_copes,
    server_errors,
)
from tests.support.callers import created
from tollgate.providers.adapter import PROTOCOLS

RESPONSE = {
    "input": [
        {
            "role": "user",
            "content": [
                {"type": "input_text", "text": "Look."},
                {"type": "input_image", "image_url": IMAGE},
                {"type": "input_file", "filename": "a.pdf", "file_data": IMAGE},
            ],
        },
        {"type": "reasoning", "id": "r", "summary": [{"type": "summary_text", "text": "So."}]},
        {"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": "A"}]},
        {"type": "function_call", "call_id": "c", **CALL},
        {"type": "function_call_output", "call_id": "c", "output": "Seen."},
    ],
    "tools": [{"type": "function", **FUNCTION}],
    "tool_choice": {"type": "function", "name": "look"},
    "text": {"format": {"type": "json_schema", "name": "a", "schema": SCHEMA}},
}
SETTINGS = {
    "default_budget_usd": 1,
    "default_rate_limits": {"rpm_limit": 1000},
    "oidc": {"issuer": "a", "audience": "b", "jwks_url": "https://receiver.example/keys"},
    "audit_retention_days": 5,
}


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_chat_on_each_protocol(tenant, provider, protocol):
    model = provider.serve(tenant, protocol=protocol)
    assert_copes(provider, tenant.http, "/v1/chat/completions", model.slug, CHAT, protocol)


def test_a_response(tenant, provider, model):
    assert_copes(provider, tenant.http, "/v1/responses", model.slug, RESPONSE, "response")


@pytest.mark.parametrize(("key_type", "body"), [("platform", CHAT), ("public", CONVERSATION)])
def test_a_chat_with_an_agent(tenant, provider, model, key_type, body):
    agent = tenant.new_agent(model, system_prompt="Help.")
    unlimited = {"rpm_limit": 10**9, "tpm_limit": 10**12, "rpd_limit": 10**9}
    public = {"agent_ids": [agent], "rate_limits": unlimited | {"per_address": unlimited}}
    key = tenant.new_key(type=key_type, **(public if key_type == "public" else {}))
    assert_copes(provider, key.http, "/v1/chat/completions", agent, body, key_type)


def test_a_functions_schema(tenant, model):
    def send(schema):
        function = {"name": "look", "description": "Looks.", "content_format": schema}
        functions = [function | {"callback_url": "https://receiver.example/look"}]
        return tenant.http.patch(path, json={"protocol_functions": functions})

    path = f"{tenant.path}/agents/{tenant.new_agent(model)}"
    created(send(SCHEMA))
    assert server_errors(send, SCHEMA, "schema") == []


def test_a_platforms_settings(tenant):
    def send(settings):
        return tenant.http.patch(tenant.path, json={"settings": settings})

    created(send(SETTINGS))
    assert server_errors(send, SETTINGS, "settings") == []
