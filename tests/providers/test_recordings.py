"""Real provider traffic reads the same through our adapters as through the vendors' SDKs."""

import json
import random
import re
from base64 import b64decode
from dataclasses import astuple

import pytest

from tests.providers import vendor_sdks as sdks
from tests.providers.reference import assert_openai_schema, needs_recordings, recordings
from tests.providers.vendor_sdks import HELLO, Reading
from tests.providers.wire import soon, split
from tollgate.providers import client
from tollgate.providers.adapter import adapter_for
from tollgate.providers.model import ProviderError

pytestmark = needs_recordings

VENDORS = {
    **dict.fromkeys(
        ("openai", "deepseek", "groq", "mistral", "openrouter"), ("openai", sdks.read_with_openai)
    ),
    "anthropic": ("anthropic", sdks.read_with_anthropic),
    "gemini": ("gemini", sdks.read_with_gemini),
    "bedrock": ("bedrock", sdks.read_with_bedrock),
}

# Recordings whose names start so use tools that the provider runs itself, which OpenAI's chat
# format cannot ask for or show. Their text, ordinary tool calls and usage must still come through.
PROVIDER_ONLY = {
    "anthropic/anthropic_advisor_tool": "the advisor tool",
    "anthropic/anthropic_code_execution_tool": "code execution",
    "anthropic/anthropic_mcp_servers": "the MCP connector",
    "anthropic/anthropic_model_web_search_tool": "web search",
    "anthropic/anthropic_server_tool_receive_history": "code execution",
    "anthropic/anthropic_text_editor_code_execution_tool": "code execution",
    "anthropic/anthropic_text_parts_ahead_of_built_in_tool_call": "web search",
    "anthropic/anthropic_web_fetch_tool": "web fetch",
    "anthropic/anthropic_web_search_tool": "web search",
    "gemini/google_model_file_search": "file search",
    "gemini/google_model_web_fetch_tool": "URL context",
    "gemini/google_model_web_search_tool": "Google Search",
    "bedrock/bedrock_model_code_execution_tool": "Nova's code interpreter",
    "bedrock/bedrock_model_with_code_execution_tool": "Nova's code interpreter",
}

# Status 200, but no answer: our status, and a part of our message.
FAILED_UNDER_200 = {
    "openai/invalid_response": (502, "does not follow the openai protocol"),
    "openai/text_response": (502, "does not follow the openai protocol"),
    "groq/tool_use_failed_error_streaming#0": (400, "Tool call validation failed"),
    "groq/tool_use_failed_error_streaming_with_text#0": (400, "Tool choice is required"),
    "openrouter/openrouter_stream_error": (400, "Token limit reached"),
}


_FREE_TEXT = re.compile(
    r'("(?:content|reasoning|reasoning_content|arguments|text|obfuscation)": ")(?:[^"\\]|\\.)*'
)


def _cases(*, failed):
    for vendor in VENDORS:
        for recording in recordings(vendor):
            name = f"{vendor}/{recording['name']}"
            listed = FAILED_UNDER_200.get(name) or FAILED_UNDER_200.get(name.partition("#")[0])
            if failed == bool(listed or recording["status"] != 200):
                yield pytest.param(vendor, recording | {"failure": listed}, id=name)


def _bytes(recording):
    encoded = recording.get("body_base64")
    return b64decode(encoded) if encoded else recording["body"].encode()


def _is_stream(recording):
    return "stream" in recording["content_type"]


def _split(recording):
    data, chance = _bytes(recording), random.Random(recording["name"])
    return split(data, chance.sample(range(1, len(data)), len(data) // 40))


def _reading(completion, usage):
    (choice,) = completion["choices"]
    message = choice["message"]
    functions = [call["function"] for call in message.get("tool_calls") or ()]
    return Reading(
        text=message.get("content") or "",
        reasoning=message.get("reasoning_content") or "",
        calls=[(f["name"], json.loads(f.get("arguments") or "{}")) for f in functions],
        finish_reason=choice["finish_reason"],
        tokens=astuple(usage)[:5],
    )


def _shape(chunk):
    """Validating is slow, and most of a stream's chunks differ only in their free text."""
    return _FREE_TEXT.sub(r"\1", json.dumps(chunk))


def _replay_stream(target, recording):
    """Fed to the reader directly, because a socket would join the pieces again."""
    reader = adapter_for(target).stream_reader()
    chunks = [chunk for piece in _split(recording) for chunk in reader.feed(piece)]
    chunks += reader.flush()
    assert reader.complete
    for chunk in {_shape(chunk): chunk for chunk in chunks}.values():
        assert_openai_schema("CreateChatCompletionStreamResponse", chunk)
    assert sum(bool(c["finish_reason"]) for chunk in chunks for c in chunk["choices"]) == 1
    return _reading(sdks.accumulate(chunks), reader.usage)


@pytest.mark.parametrize(("vendor", "recording"), list(_cases(failed=False)))
def test_an_answer_reads_as_the_vendors_sdk_reads_it(wire, vendor, recording):
    protocol, read_with_sdk = VENDORS[vendor]
    target = wire.target(protocol)
    for _ in range(2):
        wire.reply(_bytes(recording), content_type=recording["content_type"])
    expected = read_with_sdk(wire.url, _is_stream(recording))

    if _is_stream(recording):
        stream = client.stream_chat(target, {"messages": HELLO}, soon())
        *_, last_batch = stream
        assert last_batch and astuple(stream.usage)[:5] == expected.tokens
        assert _replay_stream(target, recording) == expected
    else:
        reply = client.chat(target, {"messages": HELLO}, soon())
        assert_openai_schema("CreateChatCompletionResponse", reply.body)
        assert _reading(reply.body, reply.usage) == expected
    if expected.provider_only:
        assert f"{vendor}/{recording['name']}".startswith(tuple(PROVIDER_ONLY))


@pytest.mark.parametrize(("vendor", "recording"), list(_cases(failed=True)))
def test_a_failure_gives_the_providers_reason(wire, vendor, recording):
    target = wire.target(VENDORS[vendor][0])
    wire.reply(_bytes(recording), recording["status"], recording["content_type"])

    with pytest.raises(ProviderError) as raised:
        if _is_stream(recording):
            list(client.stream_chat(target, {"messages": HELLO}, soon()))
        else:
            client.chat(target, {"messages": HELLO}, soon())

    if recording["failure"]:
        status, reason = recording["failure"]
    else:
        said = json.loads(recording["body"])
        reason = said.get("error", said)["message"]
        status = 400 if recording["status"] == 400 and "model identifier" not in reason else 502
    assert raised.value.status == status
    assert reason in (raised.value.reason or raised.value.message)
