"""Signed thinking goes back in the order in which it came, and only after the same prefix."""

import json

import pytest

from tests.providers import dialects
from tests.providers.calls import chunks_of, fitted, function
from tests.providers.conversation import standard_fields
from tests.providers.dialects import Answer
from tests.providers.strict.bedrock import as_messages
from tests.providers.strict.claude import bound_signature
from tests.providers.vendor_sdks import HELLO, accumulate
from tests.providers.wire import soon, sse
from tollgate.providers import client, signatures
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.fitting import fit_messages

TOOLS = [function("weather")]
BINDING = {"anthropic": "claude-opus-5-5", "bedrock": "us.anthropic.claude-opus-5-5"}


def block(protocol, kind, number, signature=None):
    thought, signature, text = f"Hm {number}", signature or f"sig{number}", f"Text {number} é. "
    call_id, arguments = f"c{number}", {"city": "Oslo"}
    if protocol == "anthropic":
        return {
            "thinking": {"type": "thinking", "thinking": thought, "signature": signature},
            "text": {"type": "text", "text": text},
            "call": {"type": "tool_use", "id": call_id, "name": "weather", "input": arguments},
        }[kind]
    return {
        "thinking": {
            "reasoningContent": {"reasoningText": {"text": thought, "signature": signature}}
        },
        "text": {"text": text},
        "call": {"toolUse": {"toolUseId": call_id, "name": "weather", "input": arguments}},
    }[kind]


def answered(wire, protocol, model, blocks, messages=HELLO):
    reply = dialects.whole(protocol, Answer())
    (reply if protocol == "anthropic" else reply["output"]["message"])["content"] = blocks
    wire.reply(reply)
    asked = {"messages": messages, "tools": TOOLS}
    return client.chat(wire.target(protocol, model), asked, soon()).body["choices"][0]["message"]


def with_results(message):
    calls = message.get("tool_calls") or ()
    results = [{"role": "tool", "tool_call_id": call["id"], "content": "Rain"} for call in calls]
    return [message, *(results or HELLO)]


@pytest.mark.parametrize("protocol", BINDING)
@pytest.mark.parametrize("client_keeps", [dict, standard_fields])
@pytest.mark.parametrize(
    "order",
    [
        "thinking text thinking call",
        "text thinking call thinking text call",
        "thinking call text thinking call call",
    ],
)
def test_claudes_blocks_return_in_their_order(wire, protocol, client_keeps, order):
    model = BINDING[protocol]
    blocks = [block(protocol, kind, number) for number, kind in enumerate(order.split())]
    message = client_keeps(answered(wire, protocol, model, blocks))

    body, _ = fitted(protocol, model, messages=HELLO + with_results(message), tools=TOOLS)

    assert body["messages"][1]["content"] == blocks


def test_a_streams_blocks_return_in_their_order(wire):
    kinds = ("thinking", "text", "thinking", "text", "call")
    blocks = [block("anthropic", kind, number) for number, kind in enumerate(kinds)]
    events = [{"type": "message_start", "message": {}}]
    for index, each in enumerate(blocks):
        events.append({"type": "content_block_start", "index": index, "content_block": each})
        events.append({"type": "content_block_stop", "index": index})
    wire.stream(sse(*events, {"type": "message_delta", "delta": {"stop_reason": "tool_use"}}))
    target = wire.target("anthropic", BINDING["anthropic"])

    chunks = chunks_of(client.stream_chat(target, {"messages": HELLO, "tools": TOOLS}, soon()))

    messages = HELLO + with_results(accumulate(chunks)["choices"][0]["message"])
    body, _ = fitted("anthropic", target.model, messages=messages, tools=TOOLS)
    assert body["messages"][1]["content"] == blocks


def test_geminis_signatures_return_on_the_parts_that_they_came_on(wire):
    call = {"functionCall": {"id": "c1", "name": "weather", "args": {}}}
    parts = [
        {"text": "One. ", "thoughtSignature": "YQ=="},
        call | {"thoughtSignature": "Yg=="},
        {"text": "Two.", "thoughtSignature": "Yw=="},
    ]
    wire.reply({"candidates": [{"content": {"parts": parts}, "finishReason": "STOP"}]})
    reply = client.chat(wire.target("gemini", "gemini-3.5-flash"), {"messages": HELLO}, soon())

    messages = HELLO + with_results(reply.body["choices"][0]["message"])

    assert (
        fitted("gemini", "gemini-3.8-flash", messages=messages)[0]["contents"][1]["parts"] == parts
    )


def bound_turn(wire, protocol, messages, number):
    """A tool call and its result, after thinking that the mock's rules bind to the request."""
    model = BINDING[protocol]
    sent, _ = fitted(protocol, model, messages=messages, tools=TOOLS)
    signature = bound_signature(sent if protocol == "anthropic" else as_messages(model, sent))
    blocks = [block(protocol, "thinking", number, signature), block(protocol, "call", number)]
    return messages + with_results(answered(wire, protocol, model, blocks, messages))


@pytest.mark.parametrize("protocol", BINDING)
def test_thinking_is_left_out_once_anything_before_it_has_changed(wire, protocol):
    def thoughts(messages, tools=TOOLS):
        body, _ = fitted(protocol, BINDING[protocol], messages=messages, tools=tools)
        return [number for number in (1, 2, 3) if f"Hm {number}" in json.dumps(body)]

    history = bound_turn(wire, protocol, bound_turn(wire, protocol, HELLO, 1), 2)
    question, call, result, *rest = history
    edited = [question, call, result | {"content": "Sun"}, *rest]

    assert thoughts(history) == [1, 2]
    assert thoughts([question | {"cache_control": {}}, *history[1:]]) == [1, 2]
    assert thoughts(history, [function("time")]) == []
    assert thoughts([{"role": "system", "content": "New"}, *history]) == []
    assert thoughts(edited) == [1]
    assert thoughts(bound_turn(wire, protocol, edited, 3)) == [1, 3]


def test_a_budget_is_not_asked_for_in_a_tool_loop_that_began_without_thinking(wire):
    message = answered(
        wire, "anthropic", "kimi-k3", [block("anthropic", k, 1) for k in ("thinking", "call")]
    )
    asked = {"tools": TOOLS, "reasoning_effort": "low", "messages": HELLO + with_results(message)}

    body, adjusted = fitted("anthropic", "claude-haiku-4-5", **asked)

    assert ("thinking" in json.dumps(body), adjusted) == (False, ("reasoning_effort",))


def test_a_native_history_keeps_only_claudes_own_signatures(wire):
    own = {"format": "anthropic", "text": "Hm 1", "signature": "sig1", "signer": "claude"}
    packed = [signatures.pack(each) for each in (own, own | {"format": "bedrock"})]
    thoughts = [{"type": "thinking", "thinking": "Hm 1", "signature": s} for s in (*packed, "")]
    messages = [*HELLO, {"role": "assistant", "content": thoughts}, *HELLO]

    body = fit_messages(
        wire.target("anthropic", "claude-opus-5"), {"messages": messages}, Adjustments()
    )

    assert body["messages"][1]["content"] == [block("anthropic", "thinking", 1)]


def test_claude_codes_thinking_settings_are_fitted_together(wire):
    asked = {
        "messages": HELLO,
        "max_tokens": 512,
        "thinking": {"type": "adaptive"},
        "output_config": {"effort": "high"},
        "context_management": {"edits": [{"type": "clear_thinking_20251015"}]},
        "a_new_field": 1,
    }
    adjustments = Adjustments()

    body = fit_messages(wire.target("anthropic", "claude-haiku-4-5"), asked, adjustments)

    assert body == {"messages": HELLO, "max_tokens": 512, "a_new_field": 1}
    assert adjustments.names == ("thinking", "context_management", "output_config.effort")
