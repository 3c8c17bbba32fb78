"""Every way of marking a cache point arrives, and one turn's request is the start of the next."""

import json
from random import Random

import pytest

from tests.providers import ordinary
from tests.providers.calls import fitted, function, tool_call
from tests.providers.ordinary import BREAKPOINT, LONG, SHORT
from tests.providers.strict.rules import everywhere
from tests.providers.vendor_sdks import HELLO

CLAUDE_ON_BEDROCK = "us.anthropic.claude-sonnet-4-6"
MARK_AT = {
    ("anthropic", "claude-sonnet-5"): "cache_control",
    ("bedrock", CLAUDE_ON_BEDROCK): "cachePoint",
    ("openai", "gpt-5.6-sol"): "prompt_cache_breakpoint",
    ("openrouter", "anthropic/claude-sonnet-4.6"): "cache_control",
}
TEXT = {"type": "text", "text": "Handbook"}
MARKED = {
    "on the message": {"content": "Handbook", "cache_control": SHORT},
    "on a message of parts": {"content": [TEXT], "cache_control": SHORT},
    "on the part": {"content": [TEXT | {"cache_control": SHORT}]},
    "as a breakpoint": {"content": [TEXT | BREAKPOINT]},
    "as a part of its own": {"content": [TEXT, {"cachePoint": {"type": "default"}}]},
    "for Copilot": {"content": "Handbook", "copilot_cache_control": SHORT},
}


def marks(body, name="cache_control"):
    return [node[name] for node in everywhere(body) if name in node]


@pytest.mark.parametrize(("vendor", "model"), MARK_AT)
@pytest.mark.parametrize("way", MARKED)
def test_a_cache_point_arrives_on_a_message_of_any_role(vendor, model, way):
    def said(role, **more):
        return {"role": role, **MARKED[way], **more}

    calling = said("assistant", tool_calls=[tool_call("c")])
    messages = [said("system"), said("user"), calling, said("tool", tool_call_id="c")]
    asked = {"tools": [function("weather")], "reasoning_effort": "none"}

    body, adjusted = fitted(vendor, model, messages=messages, **asked)

    assert (len(marks(body, MARK_AT[vendor, model])), adjusted) == (4, ())


def test_cache_points_on_a_tool_a_call_and_the_request_arrive_with_their_lifetimes():
    calling = {"role": "assistant", "tool_calls": [tool_call("c") | {"cache_control": SHORT}]}
    asked = {
        "tools": [function("weather") | {"cache_control": LONG}],
        "messages": [*HELLO, calling, {"role": "tool", "tool_call_id": "c", "content": "Rain"}],
        "cache_control": SHORT,
    }
    messages, _ = fitted("anthropic", "claude-sonnet-5", **asked)
    converse, _ = fitted("bedrock", CLAUDE_ON_BEDROCK, **asked)

    assert messages["tools"][0]["cache_control"] == LONG
    assert messages["cache_control"] == messages["messages"][1]["content"][0]["cache_control"]
    assert converse["toolConfig"]["tools"][1] == {"cachePoint": {"type": "default", "ttl": "1h"}}
    assert marks(converse["messages"], "cachePoint") == [{"type": "default"}] * 2


def test_of_too_many_points_the_first_and_the_latest_stay():
    parts = [{"type": "text", "text": str(n), "cache_control": SHORT} for n in range(6)]
    parts[4]["cache_control"] = LONG
    asked = [{"role": "user", "content": parts}]

    body, adjusted = fitted("anthropic", "claude-sonnet-5", messages=asked)

    kept = [block.get("cache_control") for block in body["messages"][0]["content"]]
    assert (kept, adjusted) == ([LONG, None, None, LONG, LONG, SHORT], ("cache_control",))


@pytest.mark.parametrize(
    ("vendor", "model"),
    [("openai", "gpt-4o"), ("gemini", "gemini-3.5-flash"), ("bedrock", "meta.llama3-70b")],
)
def test_a_point_that_the_model_cannot_take_is_named(vendor, model):
    body, adjusted = fitted(vendor, model, messages=[{"role": "user", **MARKED["on the part"]}])
    assert ("cache" in json.dumps(body), adjusted) == (False, ("cache_control",))


@pytest.mark.parametrize(
    ("vendor", "model", "role"),
    [
        ("anthropic", "claude-opus-5", "system"),
        ("anthropic", "claude-sonnet-4-5", "user"),
        ("bedrock", CLAUDE_ON_BEDROCK, "user"),
        ("gemini", "gemini-3.5-flash", "user"),
        ("mistral", "mistral-small-latest", "user"),
    ],
)
def test_a_system_message_in_mid_conversation_stays_in_place(vendor, model, role):
    answer, late = {"role": "assistant", "content": "Hi"}, {"role": "system", "content": "Rhyme."}
    body, _ = fitted(vendor, model, messages=[*HELLO, answer, *HELLO, late])
    last = (body.get("messages") or body["contents"])[-1]
    assert (last["role"], json.dumps(body).count("Rhyme.")) == (role, 1)
    assert "Rhyme." in json.dumps(last)


@pytest.mark.parametrize(
    ("vendor", "model"),
    [
        *(("anthropic", "claude-opus-5"), ("bedrock", CLAUDE_ON_BEDROCK)),
        *(("gemini", "gemini-3.8-flash"), ("openai", "gpt-4.1")),
        *(("mistral", "mistral-large-4"), ("deepseek", "deepseek-flash")),
    ],
)
def test_a_later_turn_changes_nothing_that_was_sent_before(vendor, model):
    chance = Random(model)
    for _ in range(20):
        history = [*ordinary.chat_request(chance)["messages"], *HELLO]
        for node in everywhere(history):
            for name in ("cache_control", *BREAKPOINT):
                node.pop(name, None)
        calling = {"role": "assistant", "tool_calls": [tool_call("call_0")]}
        result = {"role": "tool", "tool_call_id": "call_0", "content": "Rain"}
        more = [calling, result, {"role": "system", "content": "Rhyme."}]

        first, _ = fitted(vendor, model, messages=history, tools=[function("weather")])
        later, _ = fitted(vendor, model, messages=history + more, tools=[function("weather")])

        name = "contents" if vendor == "gemini" else "messages"
        assert later | {name: later[name][: len(first[name])]} == first
