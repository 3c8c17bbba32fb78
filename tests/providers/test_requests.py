"""What each provider receives. Every translated body is also checked by the vendor's SDK types."""

import copy
import json

import pytest

from tests.providers.calls import function, sent, tool_call
from tests.providers.conversation import CONVERSATION, PDF, schema_format
from tests.providers.dialects import MODELS, NATIVE, Answer, whole
from tests.providers.ordinary import PLACE, PNG
from tests.providers.vendor_sdks import HELLO, assert_vendor_accepts
from tests.providers.wire import soon
from tollgate.providers import client


def text(words):
    return {"type": "text", "text": words}


def test_anthropic(wire):
    def inline(kind, media_type, data):
        return {"type": kind, "source": {"type": "base64", "media_type": media_type, "data": data}}

    files = [inline("image", "image/png", PNG), inline("document", "application/pdf", PDF)]
    calls = [
        {"type": "tool_use", "id": "c1", "name": "weather", "input": {"city": "Oslo"}},
        {"type": "tool_use", "id": "c2", "name": "time", "input": {}},
    ]
    results = [
        {"type": "tool_result", "tool_use_id": "c1", "content": [text("Rain")]},
        {"type": "tool_result", "tool_use_id": "c2", "content": [text("Noon")]},
    ]
    assert sent(wire, "anthropic", **CONVERSATION) == {
        "model": "claude-sonnet-4-5",
        "system": [text("Be brief."), text("Use metric.")],
        "messages": [
            {"role": "user", "content": [text("Weather here?"), *files]},
            {"role": "assistant", "content": calls},
            {"role": "user", "content": [*results, text("Thanks")]},
        ],
        "tools": [{"name": "weather", "description": "Looks outside", "input_schema": PLACE}],
        "tool_choice": {"type": "tool", "name": "weather"},
        "max_tokens": 300,
        "temperature": 0,
        "stop_sequences": ["END"],
        "stream": False,
    }


def test_gemini(wire):
    files = [
        {"inlineData": {"mimeType": "image/png", "data": PNG}},
        {"inlineData": {"mimeType": "application/pdf", "data": PDF}},
    ]
    calls = [
        {"functionCall": {"id": "c1", "name": "weather", "args": {"city": "Oslo"}}},
        {"functionCall": {"id": "c2", "name": "time", "args": {}}},
    ]
    results = [
        {"functionResponse": {"id": "c1", "name": "weather", "response": {"output": "Rain"}}},
        {"functionResponse": {"id": "c2", "name": "time", "response": {"output": "Noon"}}},
    ]
    tool = {"name": "weather", "description": "Looks outside", "parametersJsonSchema": PLACE}
    assert sent(wire, "gemini", model="gemini-2.5-flash", **CONVERSATION) == {
        "systemInstruction": {"parts": [{"text": "Be brief."}, {"text": "Use metric."}]},
        "contents": [
            {"role": "user", "parts": [{"text": "Weather here?"}, *files]},
            {"role": "model", "parts": calls},
            {"role": "user", "parts": [*results, {"text": "Thanks"}]},
        ],
        "tools": [{"functionDeclarations": [tool]}],
        "toolConfig": {
            "functionCallingConfig": {"mode": "ANY", "allowedFunctionNames": ["weather"]}
        },
        "generationConfig": {"maxOutputTokens": 300, "temperature": 0, "stopSequences": ["END"]},
    }


def test_bedrock(wire):
    files = [
        {"image": {"format": "png", "source": {"bytes": PNG}}},
        {"document": {"format": "pdf", "name": "Document 1", "source": {"bytes": PDF}}},
    ]
    calls = [
        {"toolUse": {"toolUseId": "c1", "name": "weather", "input": {"city": "Oslo"}}},
        {"toolUse": {"toolUseId": "c2", "name": "time", "input": {}}},
    ]
    results = [
        {"toolResult": {"toolUseId": "c1", "content": [{"text": "Rain"}]}},
        {"toolResult": {"toolUseId": "c2", "content": [{"text": "Noon"}]}},
    ]
    tool = {"name": "weather", "description": "Looks outside", "inputSchema": {"json": PLACE}}
    assert sent(wire, "bedrock", **CONVERSATION) == {
        "system": [{"text": "Be brief."}, {"text": "Use metric."}],
        "messages": [
            {"role": "user", "content": [{"text": "Weather here?"}, *files]},
            {"role": "assistant", "content": calls},
            {"role": "user", "content": [*results, {"text": "Thanks"}]},
        ],
        "toolConfig": {"tools": [{"toolSpec": tool}], "toolChoice": {"tool": {"name": "weather"}}},
        "inferenceConfig": {"maxTokens": 300, "temperature": 0, "stopSequences": ["END"]},
    }


@pytest.mark.parametrize("protocol", NATIVE)
def test_the_vendors_types_catch_a_wrong_field(wire, protocol):
    body = sent(wire, protocol, **CONVERSATION)
    turn = body.get("messages", body.get("contents"))[0]
    turn.get("content", turn.get("parts"))[0]["txet"] = "x"
    with pytest.raises(Exception, match="txet"):
        assert_vendor_accepts(protocol, body)


@pytest.mark.parametrize("protocol", [*NATIVE, "openai"])
def test_the_callers_body_is_left_for_the_next_provider(wire, protocol):
    body = CONVERSATION | {"tool_choice": "auto", "response_format": {"type": "json_object"}}
    given = copy.deepcopy(body)
    wire.reply(whole(protocol, Answer("Hi")))
    client.chat(wire.target(protocol, MODELS[protocol]), given, soon())
    assert given == body


@pytest.mark.parametrize(
    ("choice", "anthropic", "gemini", "bedrock"),
    [("auto", "auto", "AUTO", None), ("required", "any", "ANY", {"any": {}})],
)
def test_tool_choice(wire, choice, anthropic, gemini, bedrock):
    allowed = {"mode": choice, "tools": [{"type": "function", "function": {"name": "time"}}]}
    for given, count in ((choice, 2), ({"type": "allowed_tools", "allowed_tools": allowed}, 1)):
        body = {"tools": [function("weather"), function("time")], "tool_choice": given}
        assert sent(wire, "anthropic", **body)["tool_choice"] == {"type": anthropic}
        assert len(wire.last.body["tools"]) == count
        assert sent(wire, "gemini", **body)["toolConfig"]["functionCallingConfig"]["mode"] == gemini
        assert sent(wire, "bedrock", **body)["toolConfig"].get("toolChoice") == bedrock


def test_forbidding_tools_keeps_their_history(wire):
    body = CONVERSATION | {"tool_choice": "none"}
    assert sent(wire, "anthropic", **body)["tool_choice"] == {"type": "none"}
    assert sent(wire, "gemini", **body)["toolConfig"]["functionCallingConfig"] == {"mode": "NONE"}
    converse = json.dumps(sent(wire, "bedrock", **body))
    assert "tool" not in converse
    assert "Oslo" in converse and "Rain" in converse


def test_one_call_at_a_time_and_strict_tools(wire):
    tools = [function("weather", strict=True)]
    closed = PLACE | {"additionalProperties": False}

    messages = sent(wire, "anthropic", tools=tools, parallel_tool_calls=False)
    assert messages["tool_choice"] == {"type": "auto", "disable_parallel_tool_use": True}
    assert messages["tools"] == [{"name": "weather", "input_schema": closed, "strict": True}]
    assert sent(wire, "bedrock", tools=tools)["toolConfig"]["tools"][0]["toolSpec"]["strict"]
    assert "VALIDATED" in json.dumps(sent(wire, "gemini", tools=tools)["toolConfig"])


def test_image_urls_are_left_for_the_provider_to_fetch(wire):
    url = "https://example.com/cat.png?size=2"
    messages = [{"role": "user", "content": [{"type": "image_url", "image_url": {"url": url}}]}]
    (block,) = sent(wire, "anthropic", messages=messages)["messages"][0]["content"]
    (part,) = sent(wire, "gemini", messages=messages)["contents"][0]["parts"]
    assert block["source"] == {"type": "url", "url": url}
    assert part == {"fileData": {"mimeType": "image/png", "fileUri": url}}


def test_awkward_histories_are_made_acceptable(wire):
    messages = [
        {"role": "assistant", "content": None, "tool_calls": [tool_call("functions.weather:0 é")]},
        {"role": "tool", "tool_call_id": "functions.weather:0 é", "content": ""},
        {"role": "assistant", "content": ""},
        {"role": "user", "name": "customer", "content": "Well?"},
    ]

    first, call, result = sent(wire, "bedrock", messages=messages, tools=[function("weather")])[
        "messages"
    ]

    call_id = call["content"][0]["toolUse"]["toolUseId"]
    assert first == {"role": "user", "content": [{"text": "."}]}
    assert call_id.isascii() and call_id.isidentifier()
    assert result["content"] == [
        {"toolResult": {"toolUseId": call_id, "content": [{"text": "(no output)"}]}},
        {"text": "customer: Well?"},
    ]


def test_cache_points(wire):
    marked = text("Long handbook") | {"cache_control": {"type": "ephemeral"}}
    messages = [{"role": "system", "content": [marked]}, *HELLO]
    assert sent(wire, "anthropic", messages=messages)["system"] == [marked]
    assert sent(wire, "bedrock", messages=messages)["system"][1] == {
        "cachePoint": {"type": "default"}
    }


@pytest.mark.parametrize("protocol", NATIVE)
def test_defaults_that_clients_always_send_change_nothing(wire, protocol):
    defaults = {"n": 1, "frequency_penalty": 0.0, "logprobs": False, "seed": None, "tools": []}
    assert sent(wire, protocol, **defaults, store=False) == sent(wire, protocol)


def test_gemini_gets_a_schema_with_its_references_intact(wire):
    node = {"type": "object", "properties": {"children": {"items": {"$ref": "#/$defs/Node"}}}}
    schema = {"type": "array", "items": {"$ref": "#/$defs/Node"}, "$defs": {"Node": node}}
    config = sent(wire, "gemini", response_format=schema_format(schema))["generationConfig"]
    assert config == {"responseMimeType": "application/json", "responseJsonSchema": schema}


def test_claude_gets_a_schema_that_it_can_enforce(wire):
    given = {"type": "object", "properties": {"minimum": {"type": "integer", "minimum": 1}}}
    fitted = {
        "type": "object",
        "properties": {"minimum": {"type": "integer", "description": '{"minimum":1}'}},
        "additionalProperties": False,
    }

    messages = sent(wire, "anthropic", response_format=schema_format(given))
    converse = sent(wire, "bedrock", response_format=schema_format(given))

    assert messages["output_config"] == {"format": {"type": "json_schema", "schema": fitted}}
    structure = converse["outputConfig"]["textFormat"]["structure"]
    assert json.loads(structure["jsonSchema"]["schema"]) == fitted


@pytest.mark.parametrize(
    ("protocol", "model", "response_format"),
    [
        ("anthropic", "claude-sonnet-4-5", {"type": "json_object"}),
        ("anthropic", "claude-sonnet-4-20250514", schema_format(PLACE)),
        ("anthropic", "claude-opus-4-6", schema_format(PLACE | {"additionalProperties": True})),
        ("bedrock", "us.amazon.nova-pro-v1:0", schema_format(PLACE)),
        ("gemini", "gemini-2.5-flash", schema_format(PLACE)),
    ],
)
def test_json_falls_back_to_a_forced_tool(wire, protocol, model, response_format):
    asked = {"response_format": response_format, "tools": [function("time")]}
    body = json.dumps(sent(wire, protocol, model=model, **asked))
    assert "tollgate_json_answer" in body
    assert '"any"' in body.lower()


def test_json_mode_is_an_instruction_where_no_tool_can_be_forced(wire):
    body = sent(wire, "anthropic", model="claude-opus-5-5", response_format={"type": "json_object"})
    assert "JSON object" in body["system"][0]["text"]
    assert "tools" not in body
