"""Which profile a target gets, and how the operator corrects it."""

from dataclasses import fields, replace

import pytest

from tests.providers.strict.mock import serve_strictly
from tollgate.providers.adapter import chat_adapter_for
from tollgate.providers.model import Target
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.profiles.override import ProfileOverride
from tollgate.providers.profiles.profile import Profile
from tollgate.providers.profiles.table import ROWS


def target(model, url="https://proxy.example/v1", slug="acme", protocol="openai", **more):
    return Target(protocol, url, "k", model, slug, **more)


@pytest.mark.parametrize(
    ("served", "vendor"),
    [
        (target("anything", "https://eu.api.openai.com/v1"), "openai"),
        (target("deepseek-v4-pro", "https://api.mistral.ai/v1"), "mistral"),
        (target("qwen/qwen3-32b", "https://gateway.example/v1/account/groq"), "groq"),
        (target("openai/gpt-oss-20b", "http://10.0.0.1/openai/v1"), "groq"),
        (target("openai/gpt-5", slug="openrouter-eu"), "openrouter"),
        (target("ft:gpt-4o:acme::1"), "openai"),
        (target("devstral-medium-2507"), "mistral"),
        (target("grok-4.6"), "xai"),
        (target("gemini-3.5-flash"), "gemini_compatible"),
        (target("prod", protocol="azure"), "openai"),
        (target("Mistral-Large-2411", protocol="azure"), "mistral"),
        (target("mistralai/Mistral-7B-Instruct-v0.3", slug="openai-compatible"), "other"),
        (target("deepseek-r1:7b"), "other"),
        (target("gpt-oss:20b", "https://notx.ai/v1"), "other"),
    ],
)
def test_a_vendor_is_recognised_behind_any_host(served, vendor):
    assert profile_for(served).vendor == vendor


@pytest.mark.parametrize(
    ("protocol", "model", "like"),
    [
        ("anthropic", "claude-sonnet-4-5-20250929", "claude-sonnet-4-5"),
        ("anthropic", "claude-opus-9", "claude-opus-5-5"),
        ("openai", "gpt-5-2025-08-07", "gpt-5"),
        ("openai", "gpt-7-nova", "gpt-6.2-sol"),
        ("gemini", "models/gemini-flash-latest", "gemini-3.8-flash"),
        (
            "bedrock",
            "arn:aws:bedrock:us-east-1:1:inference-profile/us-gov.anthropic.claude-opus-4-6-v1",
            "anthropic.claude-opus-4-6-v1:0",
        ),
    ],
)
def test_snapshots_and_future_models_are_like_their_family(protocol, model, like):
    found, expected = (profile_for(target(name, protocol=protocol)) for name in (model, like))
    assert replace(found, model="") == replace(expected, model="")


def test_the_catalogs_slug_tells_what_a_deployment_is():
    deployed = replace(target("prod", protocol="azure"), slug="gpt-5")
    assert profile_for(deployed) == profile_for(target("gpt-5"))
    assert profile_for(replace(target("llama3"), slug="gpt-5")).vendor == "other"


@pytest.mark.parametrize(
    ("model", "body", "path"),
    [
        ("gpt-6-astra", {}, "/chat/completions"),
        ("gpt-6-astra", {"tools": True, "reasoning_effort": "none"}, "/responses"),
        ("gpt-5.6-sol", {"tools": True}, "/responses"),
        ("gpt-5.6-sol", {"tools": True, "reasoning_effort": "none"}, "/chat/completions"),
        ("gpt-5.4", {"tools": True}, "/chat/completions"),
        ("gpt-5.4", {"tools": True, "reasoning_effort": "low"}, "/responses"),
        ("gpt-5-pro", {}, "/responses"),
        ("gpt-5.3-codex", {"tools": True}, "/responses"),
    ],
)
def test_which_api_serves_a_chat_call(model, body, path):
    tools = [{"type": "function", "function": {"name": "f"}}] if body.get("tools") else None
    body = body | {"messages": [{"role": "user", "content": "Hi"}], "tools": tools}
    adapter = chat_adapter_for(target(model, responses_api=True), body)
    assert adapter.chat_request(body, stream=False).url.endswith(path)


def test_every_fact_can_be_overridden_and_every_row_is_one_that_an_operator_could_write():
    assert set(ProfileOverride.model_fields) == {each.name for each in fields(Profile)}
    for row in ROWS:
        assert ProfileOverride(**row.facts).model_dump(exclude_unset=True) == row.facts


def test_an_override_in_the_catalog_binds_the_call(tenant, provider):
    profile = {"model": "gpt-5", "refused_fields": ["seed", "max_tokens"]}
    model = serve_strictly("openai", "gpt-5x", provider, tenant, prices={"profile": profile})

    reply = tenant.chat(model, seed=1, prediction={"type": "content"}, max_tokens=50)

    assert reply.headers["tollgate-adjusted"] == "seed,prediction"
    assert provider.requests[0].json["max_completion_tokens"] == 50


def test_a_server_can_be_declared_to_be_no_vendors():
    aliased = target("gpt-5", profile=ProfileOverride(vendor="other", text_parts=False))
    assert profile_for(aliased) == Profile(model="gpt-5", text_parts=False)
