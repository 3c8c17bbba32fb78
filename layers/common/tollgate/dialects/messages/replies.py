"""A chat completion, or its chunks, as Anthropic's message or its events."""

import uuid
from collections.abc import Callable, Iterable, Iterator

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.dialects.messages.blocks import BlockWriter
from tollgate.providers.arguments import arguments_in
from tollgate.providers.model import Usage, token_count
from tollgate.providers.signatures import details_in_message

_STOP_REASONS = {"length": "max_tokens", "content_filter": "refusal"}


def framed(events: Iterable[Json]) -> bytes:
    return b"".join(b"event: %b\ndata: %b\n\n" % (e["type"].encode(), to_json(e)) for e in events)


def whole_message(body: Json, completion: Json, usage: Usage) -> Json:
    """`body` is the Messages request."""
    choice, writer = completion["choices"][0], _writer(body)
    for delta in _in_order(choice["message"]):
        writer.write(delta)
    writer.finish()
    content = _folded(writer.take())
    return _message(body, usage) | {"content": content} | _ending(body, choice, writer)


def message_events(
    body: Json, batches: Iterable[list[Json]], usage: Callable[[], Usage | None]
) -> Iterator[bytes]:
    """`usage` is asked once the batches are over: chat reports even the input last."""
    writer = _writer(body)
    last: Json = {}
    opening = [{"type": "message_start", "message": _message(body, Usage())}]
    for batch in batches:
        for chunk in batch:
            for choice in chunk["choices"]:
                writer.write(choice["delta"])
                last = choice if choice.get("finish_reason") else last
        yield framed([*opening, *writer.take()])
        opening = []
    writer.finish()
    counts = _counts(usage() or Usage())
    ending = {"type": "message_delta", "delta": _ending(body, last, writer), "usage": counts}
    yield framed([*opening, *writer.take(), ending, {"type": "message_stop"}])


def _writer(body: Json) -> BlockWriter:
    """Who did not ask for thinking reads `content[0].text`. A tool loop must carry it, though."""
    asked = (body.get("thinking") or {}).get("type") not in (None, "disabled")
    return BlockWriter(shows_thinking=asked or bool(body.get("tools")))


def _message(body: Json, usage: Usage) -> Json:
    return {
        "id": f"msg_{uuid.uuid4().hex}",
        "type": "message",
        "role": "assistant",
        "model": body["model"],
        "content": [],
        "stop_reason": None,
        "stop_sequence": None,
        "usage": _counts(usage),
    }


def _counts(usage: Usage) -> Json:
    cached = usage.cache_read_tokens + usage.cache_write_tokens
    return {
        "input_tokens": max(0, usage.input_tokens - cached),
        "cache_creation_input_tokens": usage.cache_write_tokens,
        "cache_read_input_tokens": usage.cache_read_tokens,
        "output_tokens": usage.output_tokens,
        "output_tokens_details": {"thinking_tokens": usage.reasoning_tokens},
    }


def _ending(body: Json, choice: Json, writer: BlockWriter) -> Json:
    # Of chat servers, vLLM and SGLang say which sequence they stopped at.
    sequence = choice.get("stop_reason") or choice.get("matched_stop")
    if sequence in (body.get("stop_sequences") or ()) and not writer.has_calls:
        return {"stop_reason": "stop_sequence", "stop_sequence": sequence}
    usual = "tool_use" if writer.has_calls else "end_turn"
    reason = _STOP_REASONS.get(choice.get("finish_reason") or "", usual)
    return {"stop_reason": reason, "stop_sequence": None}


def _in_order(message: Json) -> Iterator[Json]:
    """The deltas that a stream would have had. Each detail says how much came before it."""
    text = message.get("content") or message.get("refusal") or ""
    calls = [call | {"index": at} for at, call in enumerate(message.get("tool_calls") or ())]
    details = details_in_message(message)
    if not any(detail.get("text") for detail in details):
        yield {"reasoning_content": message.get("reasoning_content")}
    text_at = call_at = 0
    for detail in details:
        text_end = max(text_at, token_count(detail, "after_text"))
        call_end = max(call_at, token_count(detail, "after_calls"))
        yield {"content": text[text_at:text_end], "tool_calls": calls[call_at:call_end]}
        yield {"reasoning_content": detail.get("text"), "reasoning_details": [detail]}
        text_at, call_at = text_end, call_end
    rest = {"content": text[text_at:], "tool_calls": calls[call_at:]}
    yield rest | {"images": message.get("images")}


def _folded(events: list[Json]) -> list[Json]:
    blocks: list[Json] = []
    for event in events:
        match event:
            case {"content_block": block}:
                blocks.append(block)
            case {"delta": {"partial_json": arguments}}:
                # The output limit may have cut them off.
                blocks[-1]["input"] = arguments_in(arguments, partial=True) or {}
            case {"delta": {"type": kind} as delta}:
                name = kind.removesuffix("_delta")
                blocks[-1][name] += delta[name]
    return blocks
