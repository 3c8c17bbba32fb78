"""Messages to and from providers of other protocols."""

import json

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.messages.claude_code import text
from tests.dialects.messages.steps import (
    THINKING,
    WEATHER,
    ask,
    count,
    events_of,
    failure,
    message_of,
)
from tests.inference.support import HELLO, chunk, streamed
from tests.providers import dialects
from tests.providers.dialects import REDACTED, SIGNATURE
from tests.providers.wire import sse
from tests.support.provider import CUT, Reply, chat
from tests.support.vendors import says, serve_as

CALLS = [("weather", {"city": "Lyon"}), ("weather", {})]
IMAGE = {"type": "image", "source": {"type": "base64", "media_type": "image/png", "data": "aW1n"}}
PDF = {
    "type": "document",
    "source": {"type": "base64", "media_type": "application/pdf", "data": "cGRm"},
}


def continued(content, result="Sunny"):
    """The conversation after an answer with this content, with a result for each of its calls."""
    calls = [block["id"] for block in content if block["type"] == "tool_use"]
    results = [{"type": "tool_result", "tool_use_id": each, "content": result} for each in calls]
    return [*HELLO, {"role": "assistant", "content": content}, {"role": "user", "content": results}]


def kinds(blocks):
    return [block.get("type") or next(iter(block)) for block in blocks]


@pytest.mark.parametrize("protocol", ["openai", "gemini", "bedrock"])
def test_a_tool_loop_carries_signed_thinking_back(tenant, provider, protocol, stream):
    model = serve_as(protocol, provider, tenant)
    provider.always(says(protocol, "Looking.", calls=CALLS, thought="Hm."))
    fields = {"tools": [WEATHER], "stream": stream, **THINKING}
    message = message_of(ask(tenant, model, **fields))
    calls = [block for block in message["content"] if block["type"] == "tool_use"]
    assert [(call["name"], call["input"]) for call in calls] == CALLS
    assert (message["model"], message["stop_reason"]) == (model.slug, "tool_use")
    assert (message["usage"]["input_tokens"], message["usage"]["output_tokens"]) == (20, 10)

    assert ask(tenant, model, messages=continued(message["content"]), **fields).is_success
    sent = provider.requests[-1].body.decode()
    assert sent.count("Sunny") == 2 and "tollgate." not in sent
    assert sent.count(SIGNATURE) == (protocol != "openai")


def test_thinking_keeps_its_place_among_text_and_calls(tenant, provider):
    model = serve_as("bedrock", provider, tenant)
    answer = dialects.Answer("Looking.", CALLS[:1], thought="Hm.", redacted=True)
    whole = dialects.whole("bedrock", answer)
    thought, redacted, said, call = whole["output"]["message"]["content"]
    whole["output"]["message"]["content"] = blocks = [thought, said, redacted, thought, call]
    provider.always(Reply(whole))
    fields = {"tools": [WEATHER], **THINKING}
    content = message_of(ask(tenant, model, **fields))["content"]
    assert kinds(content) == ["thinking", "text", "redacted_thinking", "thinking", "tool_use"]
    ask(tenant, model, messages=continued(content), **fields)
    assert provider.requests[-1].json["messages"][1]["content"] == blocks


@pytest.mark.parametrize("first", ["openai", "gemini"])
def test_a_history_begun_elsewhere_goes_on_with_claude(tenant, provider, first):
    other, claude = serve_as(first, provider, tenant), serve_as("anthropic", provider, tenant)
    function = {"name": "weather", "arguments": "{}"}
    call = {"index": 0, "id": "functions.weather:0", "type": "function", "function": function}
    provider.enqueue(
        says("gemini", calls=CALLS[:1], thought="Hm.")
        if first == "gemini"
        else streamed(chunk(reasoning_content="Hm."), chunk("tool_calls", tool_calls=[call])),
        says("anthropic", "Sunny."),
    )
    fields = {"tools": [WEATHER], **THINKING}
    content = message_of(ask(tenant, other, stream=True, **fields))["content"]
    assert kinds(content) == ["thinking", "tool_use"]
    assert ask(tenant, claude, messages=continued(content), **fields).is_success
    _, (sent_call,), (result,) = (m["content"] for m in provider.requests[-1].json["messages"])
    assert sent_call["id"] == result["tool_use_id"] and ":" not in sent_call["id"]


def test_a_history_begun_with_claude_goes_on_elsewhere(tenant, provider, model):
    found = {"type": "web_search_result", "title": "Forecast", "encrypted_content": "c2VhbGVk"}
    content = [
        {"type": "compaction", "content": "They live in Lyon."},
        {"type": "thinking", "thinking": "Hm.", "signature": SIGNATURE},
        {"type": "redacted_thinking", "data": REDACTED},
        {"type": "server_tool_use", "id": "s", "name": "web_search", "input": {"query": "Lyon"}},
        {"type": "web_search_tool_result", "tool_use_id": "s", "content": [found]},
        {"type": "tool_use", "id": "toolu_1", "name": "weather", "input": {}},
    ]
    assert ask(tenant, model, messages=continued(content), tools=[WEATHER]).is_success
    summary, answer, result = provider.requests[-1].json["messages"]
    assert summary == {"role": "user", "content": "They live in Lyon."}
    assert "Forecast" in answer["content"] and result["tool_call_id"] == "toolu_1"
    assert not any(word in json.dumps(answer) for word in (SIGNATURE, REDACTED, "c2VhbGVk"))


def test_a_request_is_translated_field_by_field(tenant, provider, model):
    schema = {"type": "object", "properties": {}, "additionalProperties": False}
    notes = {"type": "document", "title": "Notes", "source": {"type": "text", "data": "Rain"}}
    reply = ask(
        tenant,
        model,
        system=[text("Be brief."), text("Be kind.")],
        messages=[
            {"role": "user", "content": [IMAGE, PDF, notes]},
            {"role": "system", "content": "In French."},
        ],
        tools=[WEATHER, {"type": "web_search_20250305", "name": "web_search"}],
        tool_choice={"type": "any", "disable_parallel_tool_use": True},
        stop_sequences=["END"],
        temperature=0.5,
        output_config={"effort": "low", "format": {"type": "json_schema", "schema": schema}},
        service_tier="auto",
    )
    assert adjusted(reply) == {"tools[1]"}
    file = {"filename": "document.pdf", "file_data": "data:application/pdf;base64,cGRm"}
    parts = [
        {"type": "image_url", "image_url": {"url": "data:image/png;base64,aW1n"}},
        {"type": "file", "file": file},
        text("Notes"),
        text("Rain"),
    ]
    function = {"name": "weather", "description": WEATHER["description"]}
    named = {"name": "answer", "schema": schema, "strict": True}
    assert provider.requests[-1].json == {
        "model": model.provider_model_id,
        "max_tokens": 100,
        "messages": [
            {"role": "system", "content": "Be brief.\n\nBe kind."},
            {"role": "user", "content": parts},
            {"role": "system", "content": "In French."},
        ],
        "tools": [
            {"type": "function", "function": function | {"parameters": WEATHER["input_schema"]}}
        ],
        "tool_choice": "required",
        "parallel_tool_calls": False,
        "stop": ["END"],
        "temperature": 0.5,
        "reasoning_effort": "low",
        "response_format": {"type": "json_schema", "json_schema": named},
    }


def test_cache_points_and_a_results_image_reach_bedrock(tenant, provider):
    model, cached = serve_as("bedrock", provider, tenant), {"cache_control": {"type": "ephemeral"}}
    provider.always(says("bedrock", "A cat."))
    call = {"type": "tool_use", "id": "t", "name": "weather", "input": {}}
    messages = continued([call], [IMAGE])
    messages[-1]["content"][0] |= cached | {"is_error": True}
    system = [text("Stable.", **cached), text("Today.")]
    assert ask(tenant, model, system=system, tools=[WEATHER | cached], messages=messages).is_success
    sent = provider.requests[-1].json
    assert kinds(sent["system"]) == ["text", "cachePoint", "text"]
    assert kinds(sent["toolConfig"]["tools"]) == ["toolSpec", "cachePoint"]
    result, point = sent["messages"][-1]["content"]
    assert kinds([*result["toolResult"]["content"], point]) == ["image", "cachePoint"]
    assert result["toolResult"]["status"] == "error"


def test_cached_input_is_counted_apart_and_a_cut_answer_says_so(tenant, provider, model, stream):
    usage = {"prompt_tokens": 100, "completion_tokens": 5}
    usage["prompt_tokens_details"] = {"cached_tokens": 80}
    cut = [("weather", '{"city": "Lyon", "da')]
    provider.always(chat(tool_calls=cut, usage=usage, finish_reason="length"))
    message = message_of(ask(tenant, model, stream=stream))
    assert (message["stop_reason"], message["content"][0]["input"]) == ("max_tokens", CALLS[0][1])
    counts = message["usage"]
    assert (counts["input_tokens"], counts["cache_read_input_tokens"]) == (20, 80)


def test_thinking_that_nobody_asked_for_is_not_shown(tenant, provider, stream):
    model = serve_as("gemini", provider, tenant)
    provider.always(says("gemini", "Hello.", thought="Hm."))
    assert message_of(ask(tenant, model, stream=stream))["content"] == [text("Hello.")]


def test_calls_that_are_streamed_side_by_side_become_blocks_in_turn(tenant, provider, model):
    def part(index, arguments, name=None):
        opening = {"id": f"c{index}", "type": "function"} if name else {}
        function = {"arguments": arguments} | ({"name": name} if name else {})
        return chunk(tool_calls=[{"index": index, "function": function} | opening])

    parts = [part(0, '{"a":', "one"), part(1, '{"b":', "two"), chunk(content="Both.")]
    provider.enqueue(streamed(*parts, part(0, "1}"), part(1, "2}"), chunk("stop"), sse("[DONE]")))
    message = message_of(ask(tenant, model, stream=True))
    said = [block.get("input") or block["text"] for block in message["content"]]
    assert (said, message["stop_reason"]) == ([{"a": 1}, {"b": 2}, "Both."], "tool_use")


def test_a_broken_stream_has_no_last_event(tenant, provider, model):
    provider.enqueue(chat("Hel", CUT))
    *_, before, last = events_of(ask(tenant, model, stream=True))
    assert (before["delta"]["text"], last["error"]["code"]) == ("Hel", "provider_error")


def test_what_cannot_be_translated_is_refused_by_name(tenant, provider, model):
    def saying(block):
        return {"messages": [{"role": "user", "content": [block]}]}

    search = {"type": "web_search_20250305", "name": "web_search"}
    linked = {"type": "document", "source": {"type": "url", "url": "https://a.example/b.pdf"}}
    for param, fields in [
        ("max_tokens", {"max_tokens": None}),
        ("messages", {"messages": []}),
        ("messages[0].role", {"messages": [{"role": "tool", "content": "Hi"}]}),
        ("messages[0].content", saying("Hi")),
        ("messages[0].content[0].text", saying({"type": "text"})),
        ("messages[0].content[0].type", saying({"type": "image_url"})),
        ("messages[0].content[0].source.url", saying(linked)),
        ("tools[0].input_schema", {"tools": [{"name": "a"}]}),
        ("tools[0].name", {"tools": [{"input_schema": {}}]}),
        ("tools[0].type", {"tools": [{"type": "computer_20251124", "name": "computer"}]}),
        ("tool_choice", {"tools": [search], "tool_choice": {"type": "tool", "name": "web_search"}}),
        ("inference_geo", {"inference_geo": "us"}),
        ("compaction", {"compaction": {"type": "summarize"}}),
    ]:
        reply = ask(tenant, model, **fields)
        assert (failure(reply)[0], reply.json()["error"]["param"]) == (422, param)
    assert not provider.requests


def test_claudes_own_client_tools_are_written_out(tenant, provider, model):
    tools = [
        {"type": "bash_20250124", "name": "bash"},
        {"type": "text_editor_20250728", "name": "str_replace_based_edit_tool"},
        {"type": "memory_20250818", "name": "memory"},
    ]
    provider.enqueue(says("openai", calls=[("bash", {"command": "ls"})]))
    (call,) = message_of(ask(tenant, model, tools=tools))["content"]
    assert (call["name"], call["input"]) == ("bash", {"command": "ls"})
    sent = [tool["function"] for tool in provider.requests[0].json["tools"]]
    assert [each["name"] for each in sent] == [tool["name"] for tool in tools]
    assert all("command" in each["parameters"]["properties"] for each in sent)


def test_a_count_ignores_compaction(tenant, model):
    assert (
        count(tenant, model, compaction={"type": "summarize"}).json() == count(tenant, model).json()
    )
