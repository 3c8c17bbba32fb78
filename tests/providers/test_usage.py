"""All that a provider reports as used is read, also when the call fails; and its free counts."""

from dataclasses import replace

import pytest

from tests.providers import dialects
from tests.providers.calls import chunks_of, failure_of, function, open_stream
from tests.providers.dialects import MODELS, Answer, openai_chunk
from tests.providers.vendor_sdks import HELLO
from tests.providers.wire import soon, sse
from tollgate.providers import client
from tollgate.providers.model import ProviderError, Usage

CHAT = {"prompt_tokens": 100, "completion_tokens": 10}
TITAN = "amazon.titan-embed-text-v2:0"


def usage_of(wire, protocol, fields, text="Hi", **body):
    wire.reply(dialects.whole(protocol, Answer(text)) | fields)
    return client.chat(wire.target(protocol), {"messages": HELLO} | body, soon()).usage


def audio(tokens):
    return [{"modality": "TEXT", "tokenCount": 5}, {"modality": "AUDIO", "tokenCount": tokens}]


@pytest.mark.parametrize(
    ("protocol", "fields", "more"),
    [
        ("openai", {"usage": CHAT, "service_tier": "flex"}, {"service_tier": "flex"}),
        ("openai", {"usage": CHAT, "service_tier": "on_demand"}, {}),
        ("openai", {"usage": CHAT | {"service_tier": "priority"}}, {"service_tier": "priority"}),
        ("openai", {"usage": CHAT | {"prompt_cache_hit_tokens": 64}}, {"cache_read_tokens": 64}),
        ("openai", {"usage": CHAT | {"num_cached_tokens": 64}}, {"cache_read_tokens": 64}),
        ("openai", {"usage": CHAT | {"cache_creation_input_tokens": 9}}, {"cache_write_tokens": 9}),
        ("openai", {"usage": {"input_tokens": 100, "output_tokens": 10}}, {}),
        (
            "openai",
            {"usage": None, "timings": {"prompt_n": 60, "cache_n": 40, "predicted_n": 10}},
            {"cache_read_tokens": 40},
        ),
        (
            "openai",
            {
                "usage": CHAT
                | {"prompt_tokens_details": {"audio_tokens": 44}}
                | {"completion_tokens_details": {"audio_tokens": 7}}
                | {"server_tool_use_details": {"web_search_requests": 2}}
            },
            {"audio_input_tokens": 44, "audio_output_tokens": 7, "searches": 2},
        ),
        (
            "anthropic",
            {
                "usage": {"input_tokens": 70, "output_tokens": 10, "service_tier": "priority"}
                | {"cache_creation_input_tokens": 30}
                | {"cache_creation": {"ephemeral_1h_input_tokens": 20}}
                | {"server_tool_use": {"web_search_requests": 3}}
            },
            {"cache_write_tokens": 30, "cache_write_1h_tokens": 20}
            | {"searches": 3, "service_tier": "priority"},
        ),
        (
            "anthropic",
            {
                "usage": {"input_tokens": 30, "output_tokens": 4, "speed": "fast"}
                | {"iterations": [{"type": "compaction", "input_tokens": 70, "output_tokens": 6}]}
            },
            {"service_tier": "fast"},
        ),
        (
            "gemini",
            {
                "usageMetadata": {"promptTokenCount": 100, "candidatesTokenCount": 10}
                | {"cachedContentTokenCount": 25, "serviceTier": "flex"}
                | {"promptTokensDetails": audio(50), "cacheTokensDetails": audio(20)}
            },
            {"cache_read_tokens": 25, "audio_input_tokens": 30, "service_tier": "flex"},
        ),
        (
            "bedrock",
            {
                "usage": {"inputTokens": 70, "outputTokens": 10, "cacheWriteInputTokens": 30}
                | {"cacheDetails": [{"ttl": "1h", "inputTokens": 20}, {"ttl": "5m"}]},
                "serviceTier": {"type": "flex"},
            },
            {"cache_write_tokens": 30, "cache_write_1h_tokens": 20, "service_tier": "flex"},
        ),
    ],
)
def test_each_vendors_spelling(wire, protocol, fields, more):
    assert usage_of(wire, protocol, fields) == Usage(100, 10, **more)


def test_a_streams_tier_and_usage_may_come_in_different_chunks(wire):
    first = openai_chunk({"content": "Hi"}) | {"service_tier": "priority"}
    last = openai_chunk({}, "stop")
    last["choices"][0]["usage"] = CHAT
    wire.stream(sse(first, last, {"usage": dict.fromkeys(CHAT, 0)}, "[DONE]"))
    stream = open_stream(wire, "openai")
    assert "usage" not in str(chunks_of(stream))
    assert stream.usage == Usage(100, 10, service_tier="priority")


def test_searches_are_counted_where_the_usage_does_not(wire):
    assert usage_of(wire, "openai", {}, web_search_options={}).searches == 1
    grounded = {"finishReason": "STOP", "groundingMetadata": {"webSearchQueries": ["a", "b"]}}
    assert usage_of(wire, "gemini", {"candidates": [grounded]}).searches == 2


@pytest.mark.parametrize(
    ("protocol", "zeros"),
    [
        ("openai", {"usage": dict.fromkeys(CHAT, 0)}),
        ("anthropic", {"usage": {"input_tokens": 0, "output_tokens": 0}}),
        ("gemini", {"usageMetadata": {"promptTokenCount": 0}}),
        ("bedrock", {"usage": {"inputTokens": 0, "outputTokens": 0}}),
    ],
)
def test_zeros_are_believed_only_when_nothing_was_produced(wire, protocol, zeros):
    assert usage_of(wire, protocol, zeros, text="") == Usage()
    assert usage_of(wire, protocol, zeros) is None


@pytest.mark.parametrize(
    ("protocol", "status", "reply"),
    [
        ("openai", 200, {"choices": [{"message": {}, "finish_reason": "error"}], "usage": CHAT}),
        ("openai", 200, {"choices": [], "usage": CHAT}),
        ("openai", 500, {"error": {"message": "Lost it"}, "usage": CHAT}),
        (
            "gemini",
            200,
            {
                "candidates": [{"finishReason": "MALFORMED_FUNCTION_CALL"}],
                "usageMetadata": {"promptTokenCount": 100, "candidatesTokenCount": 10},
            },
        ),
        ("bedrock", 200, {"usage": {"inputTokens": 100, "outputTokens": 10}}),
        ("anthropic", 200, {"usage": {"input_tokens": 100, "output_tokens": 10}}),
    ],
)
def test_a_failed_reply_keeps_its_usage(wire, protocol, status, reply):
    wire.reply(reply, status)
    assert failure_of(wire.target(protocol)).usage == Usage(100, 10)


def test_a_failed_stream_keeps_the_usage_that_comes_after_the_failure(wire):
    wire.stream(sse(openai_chunk({}, "error")), sse({"usage": CHAT}, "[DONE]"))
    headers = {":message-type": "event", ":event-type": "messageStop"}
    stop = dialects._frame(headers, {"stopReason": "malformed_tool_use"})
    wire.stream(stop, dialects.events("bedrock", Answer())[-1])
    for protocol, usage in (("openai", Usage(100, 10)), ("bedrock", Usage(20, 10))):
        with pytest.raises(ProviderError, match="the answer ended with") as raised:
            open_stream(wire, protocol)
        assert raised.value.usage == usage


@pytest.mark.parametrize(("counts", "tokens"), [({"inputTextTokenCount": 7}, 14), ({}, 22)])
def test_the_served_parts_of_a_split_embedding_are_kept(wire, counts, tokens):
    for _ in range(2):
        wire.reply({"embedding": [0.5]} | counts)
    wire.reply({"message": "Malformed input"}, 400)
    with pytest.raises(ProviderError) as raised:
        client.embed(wire.target("bedrock", TITAN), {"input": ["x" * 40] * 4}, soon())
    assert raised.value.usage == Usage(tokens)


@pytest.mark.parametrize(
    ("protocol", "path", "reply", "fields"),
    [
        (
            "anthropic",
            "/v1/messages/count_tokens",
            "input_tokens",
            "model messages tools tool_choice",
        ),
        ("gemini", ":countTokens", "totalTokens", "generateContentRequest"),
        (
            "bedrock",
            "/model/anthropic.claude-sonnet-4-5-20250929-v1%3A0/count-tokens",
            "inputTokens",
            "input",
        ),
        ("openai", "/responses/input_tokens", "input_tokens", "model input tools"),
    ],
)
def test_the_providers_free_count(wire, protocol, path, reply, fields):
    wire.reply({reply: 42})
    target = replace(wire.target(protocol, MODELS[protocol]), responses_api=True)
    body = {"messages": HELLO, "tools": [function("weather")], "max_tokens": 99, "temperature": 0}

    assert client.count_tokens(target, body, soon()) == 42

    assert wire.last.path.endswith(path) and set(wire.last.body) == set(fields.split())
    assert "Hello" in str(wire.last.body) and "weather" in str(wire.last.body)


@pytest.mark.parametrize("protocol", ["openai", "azure", "bedrock"])
def test_no_count_is_asked_of_a_provider_that_has_none(wire, protocol):
    target = replace(wire.target(protocol), responses_api=True)
    assert client.count_tokens(target, {"messages": HELLO}, soon()) is None
    assert not wire.received
