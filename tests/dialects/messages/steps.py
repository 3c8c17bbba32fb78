"""Calling /v1/messages, and reading its replies as strictly as Anthropic's SDK can."""

import json
from functools import cache

from pydantic import TypeAdapter

from tests.inference.support import HELLO, data_of
from tests.providers import dialects
from tests.providers.wire import sse
from tests.support.callers import created
from tests.support.provider import Reply

WEATHER = {
    "name": "weather",
    "description": "Look up the weather.",
    "input_schema": {"type": "object", "properties": {"city": {"type": "string"}}},
}
THINKING = {"thinking": {"type": "enabled", "budget_tokens": 1024}, "max_tokens": 2000}


def ask(caller, model, headers=None, path="/v1/messages", **fields):
    body = {"model": getattr(model, "slug", model), "max_tokens": 100, "messages": HELLO} | fields
    return caller.http.post(path, json=body, headers=headers)


def count(caller, model, **fields):
    body = {"model": model.slug, "messages": HELLO} | fields
    return caller.http.post("/v1/messages/count_tokens", json=body)


def failure(reply):
    """The status, type and code of an error reply."""
    assert not reply.is_success, reply.text
    body = reply.json()
    assert (body["type"], body["request_id"]) == ("error", reply.headers["x-request-id"])
    _checker("ErrorResponse").validate_python(body)
    return reply.status_code, body["error"]["type"], body["error"]["code"]


def events_of(reply):
    assert reply.is_success, reply.text
    events = data_of(reply)
    named = [line[7:] for line in reply.text.split("\n") if line.startswith("event: ")]
    assert named == [event["type"] for event in events]
    return events


def message_of(reply):
    """The message that a translated reply holds or streams. It must fit the SDK's types."""
    from anthropic.lib.streaming._messages import accumulate_event

    if "event-stream" not in reply.headers["content-type"]:
        message = created(reply)
        _checker("Message").validate_json(reply.content, strict=True)
        return message
    message, open_block, arguments = None, None, {}
    events = [event for event in events_of(reply) if event["type"] != "ping"]
    assert events[-1] == {"type": "message_stop"}
    for event in events:
        if event["type"] == "content_block_start":
            assert open_block is None, "Blocks overlap"
            open_block = event["index"]
        assert event.get("index") == open_block
        if event["type"] == "content_block_stop":
            open_block = None
        read = _checker("RawMessageStreamEvent").validate_json(json.dumps(event), strict=True)
        message = accumulate_event(event=read, current_snapshot=message, json_bufs=arguments)
    return message.to_dict(mode="json", exclude_none=True)


def framed(*events):
    return b"".join(f"event: {event['type']}\n".encode() + sse(event) for event in events)


def claude_events(text="Hello."):
    """The bytes of each event: the start, a ping, the block's four, and the last two."""
    return dialects.events("anthropic", dialects.Answer(text))


def counted(tokens):
    return Reply({"input_tokens": tokens})


@cache
def _checker(name):
    import anthropic.types

    return TypeAdapter(getattr(anthropic.types, name))
