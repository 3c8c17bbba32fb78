"""Reasoning is asked for in each provider's terms, and its signatures find their way back."""

import json

import pytest

from tests.providers.calls import ask, function, sent, streamed_or_not, tool_call
from tests.providers.conversation import standard_fields
from tests.providers.dialects import NATIVE, REDACTED, SIGNATURE, Answer
from tests.providers.vendor_sdks import HELLO

THOUGHT = "The user wants the weather, 날씨."
CALLS = (("weather", {"city": "Oslo"}), ("weather", {"city": "Rome"}))
TOOLS = [function("weather")]


def next_turn(wire, protocol, message, model=None):
    results = [
        {"role": "tool", "tool_call_id": call["id"], "content": "Rain"}
        for call in message.get("tool_calls") or ()
    ]
    messages = [*HELLO, message, *(results or HELLO)]
    return sent(wire, protocol, model=model, messages=messages, tools=TOOLS)


def ids_cut_short(message):
    return message | {"tool_calls": [c | {"id": c["id"][:64]} for c in message["tool_calls"]]}


@pytest.mark.parametrize("protocol", NATIVE)
@streamed_or_not
@pytest.mark.parametrize("client_keeps", [dict, standard_fields, ids_cut_short])
def test_signed_reasoning_returns_unchanged_and_in_order(wire, protocol, streamed, client_keeps):
    answer = Answer("Looking.", CALLS, THOUGHT, redacted=True)
    choice, _ = ask(wire, protocol, answer, streamed=streamed, tools=TOOLS)
    assert choice["message"]["reasoning_content"] == THOUGHT

    body = next_turn(wire, protocol, client_keeps(choice["message"]))

    assert "__sig_" not in json.dumps(body)
    if protocol == "gemini":
        parts = body["contents"][1]["parts"]
        assert [part.get("thoughtSignature") for part in parts] == [None, SIGNATURE, None]
        return
    blocks = body["messages"][1]["content"]
    expected = {
        "anthropic": [
            {"type": "thinking", "thinking": THOUGHT, "signature": SIGNATURE},
            {"type": "redacted_thinking", "data": REDACTED},
        ],
        "bedrock": [
            {"reasoningContent": {"reasoningText": {"text": THOUGHT, "signature": SIGNATURE}}},
            {"reasoningContent": {"redactedContent": REDACTED}},
        ],
    }
    assert blocks[:2] == expected[protocol]
    assert len(blocks) == 5


@pytest.mark.parametrize("protocol", NATIVE)
def test_a_signature_without_a_call_returns_in_reasoning_details(wire, protocol):
    choice, _ = ask(wire, protocol, Answer("Sunny.", thought=THOUGHT), streamed=True)
    assert json.dumps(next_turn(wire, protocol, choice["message"])).count(SIGNATURE) == 1


@pytest.mark.parametrize("protocol", ["openai", "gemini"])
def test_another_protocol_can_take_over_a_conversation(wire, protocol):
    choice, _ = ask(wire, "anthropic", Answer("", CALLS, THOUGHT), tools=TOOLS)

    body = json.dumps(next_turn(wire, protocol, choice["message"]))

    assert body.count('"c1"') == 2
    assert SIGNATURE not in body and "reasoning" not in body
    assert body.count("skip_thought_signature_validator") == (protocol == "gemini")


def test_a_compatible_vendors_own_reasoning_passes_through(wire):
    details = [{"type": "reasoning.text", "signature": "s", "format": "anthropic-claude-v1"}]
    message = {"role": "assistant", "reasoning_content": "Hmm", "reasoning_details": details}
    message["tool_calls"] = [tool_call("c1")]
    assert next_turn(wire, "openai", message, "kimi-k2")["messages"][1] == message


@pytest.mark.parametrize(
    ("model", "effort", "limit", "thinking", "level"),
    [
        ("claude-sonnet-4-5", "medium", 20000, {"type": "enabled", "budget_tokens": 8192}, None),
        (
            "claude-3-7-sonnet-20250219",
            "high",
            2000,
            {"type": "enabled", "budget_tokens": 1500},
            None,
        ),
        ("claude-sonnet-4-6", "minimal", 500, {"type": "adaptive"}, "low"),
        ("claude-opus-5", "max", 500, {"type": "adaptive", "display": "summarized"}, "max"),
        ("claude-opus-5", "none", 500, {"type": "disabled"}, None),
    ],
)
def test_claude_thinks_within_the_output_limit(wire, model, effort, limit, thinking, level):
    asked = {"reasoning_effort": effort, "max_tokens": limit}

    messages = sent(wire, "anthropic", model=model, **asked)
    converse = sent(wire, "bedrock", model=f"us.anthropic.{model}-v1:0", **asked)

    assert messages["max_tokens"] == converse["inferenceConfig"]["maxTokens"] == limit
    for fields in (messages, converse["additionalModelRequestFields"]):
        assert fields["thinking"] == thinking
        assert fields.get("output_config", {}).get("effort") == level


@pytest.mark.parametrize(
    ("model", "effort", "config"),
    [
        ("gemini-2.5-flash", "low", {"includeThoughts": True, "thinkingBudget": 1024}),
        ("gemini-2.5-flash", "none", {"thinkingBudget": 0}),
        ("gemini-3-pro-preview", "xhigh", {"includeThoughts": True, "thinkingLevel": "HIGH"}),
    ],
)
def test_gemini_effort(wire, model, effort, config):
    body = sent(wire, "gemini", model=model, reasoning_effort=effort)
    assert body["generationConfig"] == {"thinkingConfig": config}


@pytest.mark.parametrize(
    ("model", "fields"),
    [
        ("openai.gpt-oss-120b-1:0", {"reasoning_effort": "low"}),
        ("qwen.qwen3-32b-v1:0", {"reasoning_config": "low"}),
        (
            "us.amazon.nova-2-lite-v1:0",
            {"reasoningConfig": {"type": "enabled", "maxReasoningEffort": "low"}},
        ),
    ],
)
def test_effort_for_other_bedrock_models(wire, model, fields):
    body = sent(wire, "bedrock", model=model, reasoning_effort="low")
    assert body["additionalModelRequestFields"] == fields
