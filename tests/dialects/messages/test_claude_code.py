"""What Claude Code's documentation asks of a gateway. Claude Code itself is not run."""

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.messages.claude_code import CACHED
from tests.dialects.messages.steps import (
    WEATHER,
    ask,
    claude_events,
    count,
    counted,
    events_of,
    failure,
    framed,
    message_of,
)
from tests.inference.support import streamed
from tests.metering.billing.books import user_with_budget
from tests.providers import dialects
from tests.support.callers import Caller
from tests.support.provider import Gate, Reply, chat, error
from tests.support.vendors import PROTOCOLS, says, serve_as
from tollgate.inference import keep_alive

HEADERS = {
    "anthropic-version": "2023-06-01",
    "anthropic-beta": "claude-code-20250219,interleaved-thinking-2025-05-14,not-yet-invented",
    "anthropic-dangerous-direct-browser-access": "true",
}
REQUEST = {
    "max_tokens": 32000,
    "system": [
        {"type": "text", "text": "x-anthropic-billing-header: cc_version=2.1; cch=1a2b3;"},
        {"type": "text", "text": "You are Claude Code.", **CACHED},
        {"type": "text", "text": "Be brief.", **CACHED},
    ],
    "messages": [
        {
            "role": "user",
            "content": [
                {"type": "text", "text": "<system-reminder>Context</system-reminder>"},
                {"type": "text", "text": "Fix the bug", **CACHED},
            ],
        }
    ],
    "tools": [WEATHER | {"eager_input_streaming": True}],
    "thinking": {"type": "adaptive"},
    "output_config": {"effort": "high"},
    "context_management": {"edits": [{"type": "clear_thinking_20251015", "keep": "all"}]},
    "metadata": {"user_id": '{"device_id":"' + "f" * 64 + '","session_id":"1"}'},
    "not_yet_invented": {"a": [1]},
    "stream": True,
}


def send(caller, model):
    return ask(caller, model, HEADERS, "/v1/messages?beta=true", **REQUEST)


@pytest.mark.parametrize("header", ["authorization", "x-api-key"])
def test_headers_unknown_fields_and_the_system_array_arrive_unchanged(tenant, provider, header):
    model = serve_as("anthropic", provider, tenant, "claude-opus-4-7")
    user = user_with_budget(tenant, 5)
    provider.always(says("anthropic", "Done."))
    key = {header: f"Bearer {user.key}" if header == "authorization" else user.key}
    others = {"x-claude-code-session-id": "1", "cookie": "a=b"}

    keyless = Caller(tenant.stack, None)
    reply = ask(keyless, model, HEADERS | key | others, "/v1/messages?beta=true", **REQUEST)

    assert adjusted(reply) == set()
    (sent,) = provider.requests
    assert sent.json == REQUEST | {"model": "claude-opus-4-7"}
    assert HEADERS.items() <= sent.headers.items()
    assert sent.headers["x-api-key"] == model.api_key
    assert not sent.headers.keys() & {"authorization", *others}


@pytest.mark.parametrize("protocol", [each for each in PROTOCOLS if each != "anthropic"])
def test_its_request_is_served_by_any_other_protocol(tenant, provider, protocol):
    model = serve_as(protocol, provider, tenant)
    provider.always(says(protocol, "Done."))
    reply = send(user_with_budget(tenant, 5), model)
    assert message_of(reply)["content"] == [{"type": "text", "text": "Done."}]
    assert {"context_management", "not_yet_invented"} <= adjusted(reply)
    (sent,) = provider.requests
    assert b"Be brief." in sent.body and b"billing-header" not in sent.body
    assert "anthropic-beta" not in sent.headers


def test_the_demo_provider_answers_what_was_typed(stack, seeded):
    (block,) = message_of(send(Caller(stack, seeded.end_user_key), "demo-chat"))["content"]
    assert block["text"].endswith("You said: Fix the bug")


def test_events_arrive_as_they_were_sent_known_or_not(tenant, provider):
    model = serve_as("anthropic", provider, tenant)
    start, _, *middle, ending, _ = claude_events("Grüße")
    novel = framed({"type": "not_yet_invented", "a": 1}, {"type": "ping"})
    rest = b"".join([*middle, novel, ending, framed({"type": "message_stop", "b": 2})])
    provider.enqueue(streamed(start, rest[:150], rest[150:]))
    reply = ask(tenant, model, stream=True)
    assert events_of(reply)[0]["message"]["model"] == model.slug
    assert reply.content.partition(b"\n\n")[2] == rest


@pytest.mark.parametrize("protocol", ["anthropic", "openai"])
def test_pings_fill_a_silence(tenant, provider, protocol, monkeypatch):
    model, gate = serve_as(protocol, provider, tenant), Gate()
    monkeypatch.setattr(keep_alive, "SILENCE_SECONDS", 0.02)
    provider.enqueue(streamed(gate, *dialects.events(protocol, dialects.Answer("Late."))))
    body = {"model": model.slug, "max_tokens": 9, "messages": REQUEST["messages"], "stream": True}
    with tenant.http.stream("POST", "/v1/messages", json=body) as reply:
        lines = reply.iter_lines()
        assert [next(lines), next(lines)] == ["event: ping", 'data: {"type":"ping"}']
        gate.release()
        assert "event: message_stop" in list(lines)


@pytest.mark.parametrize(
    "words",
    [
        "messages.1.content.0: Invalid `signature` in `thinking` block",
        "prompt is too long: 250000 tokens > 200000 maximum",
    ],
)
def test_a_refusal_keeps_the_providers_wording(tenant, provider, words, stream):
    model = serve_as("anthropic", provider, tenant)
    provider.always(error(400, words))
    reply = ask(tenant, model, stream=stream)
    assert failure(reply)[:2] == (400, "invalid_request_error")
    assert reply.json()["error"]["message"] == words


def test_another_vendors_full_context_is_told_in_the_words_that_start_compaction(
    tenant, provider, model
):
    words = "This model's maximum context length is 8192 tokens."
    details = {"message": words, "code": "context_length_exceeded"}
    provider.enqueue(Reply({"error": details}, 400), chat())
    reply = ask(tenant, model)
    assert failure(reply) == (400, "invalid_request_error", "context_length_exceeded")
    assert reply.json()["error"]["message"] == f"prompt is too long: {words}"


def test_its_count_reaches_the_provider(tenant, provider):
    model = serve_as("anthropic", provider, tenant, "claude-opus-4-7")
    provider.enqueue(counted(4321))
    fields = {name: REQUEST[name] for name in ("system", "messages", "tools", "thinking")}
    assert count(tenant, model, **fields).json() == {"input_tokens": 4321}
    (sent,) = provider.requests
    assert sent.path == "/v1/messages/count_tokens"
    assert sent.json == fields | {"model": "claude-opus-4-7"}


def test_models_are_discovered_in_one_request_that_calls_no_provider(tenant, provider):
    model = serve_as("anthropic", provider, tenant, name="Claude Sonnet")
    headers = {"x-api-key": tenant.new_end_user().key, "anthropic-version": "2023-06-01"}
    page = tenant.stack.client().get("/v1/models?limit=1000", headers=headers).json()
    assert [(m["id"], m["display_name"]) for m in page["data"]] == [(model.slug, "Claude Sonnet")]
    assert not page["has_more"] and not provider.requests
