"""However a compatible server writes its tool calls, the SDK's stream helper reads them."""

import pytest
from openai.lib.streaming.chat import ChatCompletionStreamState
from openai.types.chat import ChatCompletionChunk

from tests.providers.calls import chunks_of, function, open_stream
from tests.providers.dialects import openai_chunk
from tests.providers.vendor_sdks import HELLO
from tests.providers.wire import soon, sse
from tollgate.providers import client

OSLO = '{"city":"Oslo"}'


def part(index=None, call_id=None, name=None, arguments=None):
    return {"index": index, "id": call_id, "function": {"name": name, "arguments": arguments}}


@pytest.mark.parametrize(
    ("deltas", "calls"),
    [
        ([[part(1, "a", "f", "")]], [("f", "{}")]),
        ([[part(0, "a", "f", OSLO)], [part(0, "b", "g", OSLO)]], [("f", OSLO), ("g", OSLO)]),
        ([[part(0, "a", "f", "")], [part(1, "b", "g", OSLO)]], [("f", "{}"), ("g", OSLO)]),
        ([[part(0, None, "f", {"city": "Oslo"})]], [("f", OSLO)]),
        (
            [[part(None, None, "f", OSLO)], [part(None, None, "g", OSLO)]],
            [("f", OSLO), ("g", OSLO)],
        ),
        ([[part(0, "a", "f", "{")], [part(0, "new", None, "}")]], [("f", "{}")]),
        ([[part(0, "a", "f", "{")], [part(0, "", "f", "}")]], [("f", "{}")]),
        ([[part(0, "a", "f"), part(0, None, None, OSLO)]], [("f", OSLO)]),
        (
            [[part(3, "a", "f")], [part(5, "b", "g")], [part(3, arguments=OSLO)]],
            [("f", OSLO), ("g", "{}")],
        ),
    ],
    ids=[
        *("from 1, and empty", "all at 0", "an empty one first", "an object and no id"),
        *("no index or id", "a new id each time", "the name again", "two parts at once"),
        "begun together",
    ],
)
def test_streamed_calls(wire, deltas, calls):
    chunks = [openai_chunk({"tool_calls": each}) | {"object": "chunk"} for each in deltas]
    wire.stream(sse(*chunks, openai_chunk({}, "stop"), "[DONE]"))
    helper = ChatCompletionStreamState(input_tools=[function(n, strict=True) for n in "fg"])

    for chunk in chunks_of(open_stream(wire, "openai")):
        list(helper.handle_chunk(ChatCompletionChunk.model_validate(chunk)))

    (choice,) = helper.get_final_completion().choices
    read = choice.message.tool_calls
    assert [(call.function.name, call.function.arguments) for call in read] == calls
    assert len({call.id for call in read if call.id}) == len(calls)
    assert choice.finish_reason == "tool_calls"


@pytest.mark.parametrize(
    ("message", "given", "reason"),
    [
        ({"tool_calls": [part(None, None, "f", {})]}, "stop", "tool_calls"),
        ({}, "tool_calls", "stop"),
    ],
)
def test_a_whole_replys_finish_reason_says_whether_it_has_calls(wire, message, given, reason):
    wire.reply({"choices": [{"message": message, "finish_reason": given}]})
    (choice,) = client.chat(wire.target("openai"), {"messages": HELLO}, soon()).body["choices"]
    assert choice["finish_reason"] == reason
    calls = choice["message"].get("tool_calls", ())
    assert len(calls) == len(message.get("tool_calls", ()))
    for call in calls:
        assert call["id"] and (call["type"], call["function"]["arguments"]) == ("function", "{}")
