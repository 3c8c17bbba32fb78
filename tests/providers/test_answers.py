"""Every protocol's answers reach the client in OpenAI's format."""

import json

import pytest

from tests.providers import dialects
from tests.providers.calls import (
    ask,
    chunks_of,
    every_protocol,
    function,
    open_stream,
    streamed_or_not,
)
from tests.providers.dialects import INPUT_TOKENS, OUTPUT_TOKENS, Answer, openai_chunk
from tests.providers.reference import assert_openai_schema
from tests.providers.vendor_sdks import HELLO, accumulate
from tests.providers.wire import soon, sse
from tollgate.providers import client
from tollgate.providers.adapter import adapter_for
from tollgate.providers.model import ProviderError, Usage

CALLS = (("weather", {"city": "Oslo"}), ("weather", {"city": "서울"}), ("time", {}))


def answer_to(wire, protocol, reply, **body):
    wire.reply(reply)
    return client.chat(wire.target(protocol), {"messages": HELLO} | body, soon())


@every_protocol
@streamed_or_not
@pytest.mark.parametrize(
    ("answer", "finish_reason"),
    [
        (Answer("Hello there"), "stop"),
        (Answer(), "stop"),
        (Answer("Hello th", cut_short=True), "length"),
        (Answer("Let me look.", CALLS), "tool_calls"),
    ],
    ids=["text", "empty", "truncated", "parallel calls"],
)
def test_text_calls_finish_reason_and_usage(wire, protocol, streamed, answer, finish_reason):
    choice, usage = ask(wire, protocol, answer, streamed=streamed)

    calls = choice["message"].get("tool_calls") or []
    functions = [call["function"] for call in calls]
    assert (choice["message"].get("content") or "") == answer.text
    assert tuple((f["name"], json.loads(f["arguments"])) for f in functions) == answer.calls
    assert len({call["id"] for call in calls}) == len(calls)
    assert choice["finish_reason"] == finish_reason
    assert usage == Usage(INPUT_TOKENS, OUTPUT_TOKENS)


@every_protocol
def test_chunks_count_calls_from_zero_and_finish_once(wire, protocol):
    wire.stream(*dialects.events(protocol, Answer("Let me look.", CALLS, "Hmm.", redacted=True)))

    chunks = chunks_of(open_stream(wire, protocol))

    choices = [choice for chunk in chunks for choice in chunk["choices"]]
    calls = [call for choice in choices for call in choice["delta"].get("tool_calls", ())]
    assert [call["index"] for call in calls if "id" in call] == [0, 1, 2]
    assert {choice["index"] for choice in choices} == {0}
    assert [c["finish_reason"] for c in choices] == [None] * (len(choices) - 1) + ["tool_calls"]
    assert all(chunk["choices"] and "usage" not in chunk for chunk in chunks)
    for chunk in chunks:
        assert_openai_schema("CreateChatCompletionStreamResponse", chunk)


@every_protocol
def test_multibyte_text_survives_every_split(wire, protocol):
    data = b"".join(dialects.events(protocol, Answer("한글 é 🙂")))
    splits = [[data[:at], data[at:]] for at in range(len(data))]
    for pieces in [[bytes([byte]) for byte in data], *splits]:
        reader = adapter_for(wire.target(protocol)).stream_reader()
        chunks = [chunk for piece in pieces for chunk in reader.feed(piece)]
        assert "".join(c["choices"][0]["delta"].get("content", "") for c in chunks) == "한글 é 🙂"


@pytest.mark.parametrize(
    ("protocol", "counts", "usage"),
    [
        (
            "anthropic",
            {"input_tokens": 3, "cache_creation_input_tokens": 12304, "output_tokens": 550},
            Usage(12307, 550, cache_write_tokens=12304),
        ),
        (
            "bedrock",
            {
                "inputTokens": 3,
                "outputTokens": 0,
                "cacheReadInputTokens": 70,
                "cacheWriteInputTokens": 20,
            },
            Usage(93, 0, 70, 20),
        ),
        (
            "gemini",
            {"promptTokenCount": 90, "cachedContentTokenCount": 70, "thoughtsTokenCount": 8},
            Usage(90, 8, 70, reasoning_tokens=8),
        ),
        (
            "openai",
            {"prompt_tokens": 66, "completion_tokens": 6, "total_tokens": 100},
            Usage(66, 34, reasoning_tokens=28),
        ),
        ("openai", {"prompt_tokens": 5, "completion_tokens": 0}, Usage(5, 0)),
        ("openai", {"prompt_tokens": 5, "total_tokens": 7}, Usage(5, 2, reasoning_tokens=2)),
        ("openai", {"prompt_tokens": 5, "completion_tokens": -9, "total_tokens": 5}, None),
        ("openai", {"prompt_tokens": 5, "completion_tokens": 10**40}, None),
        ("openai", {"prompt_tokens": 5}, None),
        ("anthropic", {"input_tokens": 2**32 - 1, "output_tokens": 5}, None),
        ("bedrock", {"inputTokens": 5, "outputTokens": "5"}, None),
        ("gemini", {"promptTokenCount": 5, "candidatesTokenCount": -1}, None),
        ("openai", {"prompt_tokens": 0, "completion_tokens": None}, None),
    ],
)
def test_each_token_is_counted_once(wire, protocol, counts, usage):
    name = "usageMetadata" if protocol == "gemini" else "usage"

    reply = answer_to(wire, protocol, dialects.whole(protocol, Answer("Hi")) | {name: counts})

    assert reply.usage == usage
    assert Usage.from_openai(reply.body.get("usage")) == usage


@streamed_or_not
@pytest.mark.parametrize("protocol", ["anthropic", "bedrock"])
@pytest.mark.parametrize(
    "answer",
    [Answer("Here you go.", (("tollgate_json_answer", {"a": 1}),)), Answer('{"a": 1}')],
    ids=["by the tool", "as text"],
)
def test_json_given_through_a_tool_arrives_as_content(wire, protocol, streamed, answer):
    asked = {"response_format": {"type": "json_object"}, "tools": [function("weather")]}

    choice, _ = ask(wire, protocol, answer, streamed=streamed, **asked)

    assert json.loads(choice["message"]["content"]) == {"a": 1}
    assert not choice["message"].get("tool_calls")
    assert choice["finish_reason"] == "stop"


def test_a_prompt_that_gemini_blocks_is_a_filtered_answer(wire):
    reply = answer_to(wire, "gemini", {"promptFeedback": {"blockReason": "SAFETY"}})
    assert reply.body["choices"][0]["finish_reason"] == "content_filter"


def test_gemini_gives_several_choices_and_images(wire):
    parts = [{"text": "One"}, {"inlineData": {"mimeType": "image/png", "data": "AAAA"}}]
    candidates = [
        {"index": index, "content": {"parts": [part]}, "finishReason": "STOP"}
        for index, part in enumerate(parts)
    ]

    first, second = answer_to(wire, "gemini", {"candidates": candidates}, n=2).body["choices"]

    assert wire.last.body["generationConfig"] == {"candidateCount": 2}
    assert first["message"]["content"] == "One"
    assert second["message"]["images"][0]["image_url"]["url"] == "data:image/png;base64,AAAA"


@pytest.mark.parametrize(
    ("protocol", "reply"),
    [
        ("gemini", {"candidates": [{"finishReason": "MALFORMED_FUNCTION_CALL"}]}),
        ("bedrock", dialects.whole("bedrock", Answer()) | {"stopReason": "malformed_tool_use"}),
        ("openai", {"choices": [{"message": {}, "finish_reason": "error"}]}),
    ],
)
def test_a_failed_generation_is_not_passed_off_as_a_stop(wire, protocol, reply):
    with pytest.raises(ProviderError, match="the answer ended with"):
        answer_to(wire, protocol, reply)


def test_compatible_vendors_quirks_do_not_break_the_sdks_accumulator(wire):
    def call(call_id, arguments):  # No index, and the id and name in every fragment.
        fragment = {"id": call_id, "function": {"name": "weather", "arguments": arguments}}
        old_form = {"function_call": fragment["function"]}
        return openai_chunk({"role": "assistant", "tool_calls": [fragment]} | old_form)

    filters = {"id": "", "object": "", "choices": [], "prompt_filter_results": []}
    last = openai_chunk({}, "tool_calls") | {
        "x_groq": {"usage": {"prompt_tokens": 7, "completion_tokens": 2}}
    }
    wire.stream(
        b": wait\n\n", sse(filters, call("a", "{"), call("a", "}"), call("b", "{}"), last, last)
    )

    stream = open_stream(wire, "openai")
    message = accumulate(chunks_of(stream))["choices"][0]["message"]

    assert message["role"] == "assistant"
    assert not message.get("function_call")
    assert [
        (call["id"], call["function"]["name"], call["function"]["arguments"])
        for call in message["tool_calls"]
    ] == [("a", "weather", "{}"), ("b", "weather", "{}")]
    assert stream.usage == Usage(7, 2)
