"""What an answer depends on and a model cannot do, and what is malformed, is a 422."""

import json
from functools import partial
from random import Random

import pytest

from tests.providers import ordinary
from tests.providers.calls import function
from tests.providers.conversation import CONVERSATION, schema_format
from tests.providers.dialects import MODELS, NATIVE
from tests.providers.ordinary import PLACE
from tests.providers.vendor_sdks import HELLO
from tollgate.base.errors import Invalid
from tollgate.providers import client
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.fitting import fit_messages
from tollgate.providers.openai.fitting_responses import fit_responses

IMAGE_URL = {"type": "image_url", "image_url": {"url": "https://example.com/a.png"}}
AUDIO = {"type": "input_audio", "input_audio": {"format": "wav", "data": "AAAA"}}
PART = "messages[0].content[0]"


def saying(part, role="user"):
    return {"messages": [{"role": role, "content": [part]}]}


def refused_param(wire, protocol, body, model=None):
    with pytest.raises(Invalid) as raised:
        client.check_chat(
            wire.target(protocol, model or MODELS[protocol]), {"messages": HELLO} | body
        )
    return raised.value.param


@pytest.mark.parametrize("protocol", NATIVE)
@pytest.mark.parametrize(
    ("body", "param"),
    [
        ({"max_tokens": 0}, "max_tokens"),
        ({"tools": [{"type": "custom", "custom": {"name": "x"}}]}, "tools[0].type"),
        ({"tool_choice": "required"}, "tool_choice"),
        ({"tools": [function("a")], "tool_choice": function("b")}, "tool_choice"),
        ({"response_format": {"type": "yaml"}}, "response_format.type"),
        ({"messages": []}, "messages"),
        ({"messages": [{"role": "robot"}]}, "messages[0].role"),
        (saying(IMAGE_URL, "system"), PART),
        (saying({"type": "image_url", "image_url": {"url": "s3://bucket/a.png"}}), PART),
        (saying({"type": "file", "file": {"file_id": "file-1"}}), f"{PART}.file.file_id"),
    ],
)
def test_on_every_translated_protocol(wire, protocol, body, param):
    assert refused_param(wire, protocol, body) == param


@pytest.mark.parametrize(
    ("protocol", "model", "body", "param"),
    [
        ("anthropic", None, {"n": 2}, "n"),
        ("anthropic", None, saying(AUDIO), PART),
        (
            "anthropic",
            "claude-sonnet-4-0",
            {"reasoning_effort": "low", "response_format": schema_format(PLACE)},
            "response_format",
        ),
        ("bedrock", None, saying(IMAGE_URL), PART),
        ("bedrock", None, {"modalities": ["text", "audio"]}, "modalities"),
        ("openai", "deepseek-flash", {"n": 2}, "n"),
        ("openai", "mistral-small-latest", {"functions": [{"name": "a"}]}, "functions"),
        (
            "anthropic",
            None,
            {"tools": [{"type": "web_search"}], "tool_choice": {"type": "web_search"}},
            "tool_choice",
        ),
    ],
)
def test_on_one_protocol(wire, protocol, model, body, param):
    assert refused_param(wire, protocol, body, model) == param


def _places(node):
    for key in range(len(node)) if isinstance(node, list) else list(node):
        yield node, key
        if isinstance(node[key], list | dict):
            yield from _places(node[key])


def _refusals_of_wrong_types(body, fit):
    refusals = []
    for holder, key in _places(body):
        original = holder[key]
        for holder[key] in (None, True, -1, "", "x", [], [[]], {}, {"type": []}):
            try:
                fit(body)
            except Invalid as refusal:
                refusals.append(refusal.param)
        holder[key] = original
    return refusals


@pytest.mark.parametrize(
    ("protocol", "model"),
    [
        *MODELS.items(),
        *(("anthropic", "claude-opus-5-5"), ("openai", "gpt-5.6-sol")),
        *(("openai", "mistral-small-latest"), ("openai", "deepseek-flash"), ("openai", "m")),
    ],
)
def test_a_wrong_type_anywhere_is_translated_or_refused_but_never_crashes(wire, protocol, model):
    union = {"anyOf": [PLACE, {"$ref": "#/$defs/A"}], "$defs": {"A": PLACE}}
    extras = {"response_format": schema_format(PLACE), "user": "u", "n": 1, "service_tier": "flex"}
    extras |= {"thinking": {"type": "enabled", "budget_tokens": 2000}, "reasoning_effort": "low"}
    body = json.loads(json.dumps(CONVERSATION | extras))
    body["tools"].append(function("find", parameters=union, strict=True))
    detail = {"format": protocol, "text": "Hm", "signature": "s", "prefix": "p", "id": "c1"}
    detail |= {"after_text": 1, "after_calls": 1, "calls_at": [0]}
    body["messages"][3] |= {"reasoning_details": [detail], "cache_control": {"ttl": "1h"}}
    body["messages"][2] |= {"name": "ana", "cache_control": {}}

    refusals = _refusals_of_wrong_types(
        body, partial(client.check_chat, wire.target(protocol, model))
    )

    assert refusals and all(refusals)


@pytest.mark.parametrize(
    ("protocol", "model", "make", "fit"),
    [
        ("anthropic", "claude-haiku-4-5", ordinary.messages_request, fit_messages),
        ("anthropic", "claude-opus-5-5", ordinary.messages_request, fit_messages),
        ("openai", "gpt-4o", ordinary.responses_request, fit_responses),
        ("openai", "gpt-6-sol", ordinary.responses_request, fit_responses),
    ],
)
def test_nor_does_one_in_a_native_request(wire, protocol, model, make, fit):
    target, chance, refusals = wire.target(protocol, model), Random(model), []
    for _ in range(3):
        body = json.loads(json.dumps(make(chance) | {"reasoning": {}, "thinking": {}}))
        refusals += _refusals_of_wrong_types(body, lambda sent: fit(target, sent, Adjustments()))
    assert refusals and all(refusals)
