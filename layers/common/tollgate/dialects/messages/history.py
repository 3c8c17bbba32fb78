"""A Messages conversation as chat messages."""

from collections.abc import Iterator

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.messages import thinking
from tollgate.dialects.messages.content import (
    blocks_in,
    cache_point,
    message_of,
    parts_in,
    parts_of,
)
from tollgate.providers.parameters import optional, required

TOOL_CHANGES = ("tool_addition", "tool_removal")
# Claude Code's first block, which Anthropic takes out. It varies, and so would end caching.
_ATTRIBUTION = "x-anthropic-billing-header:"

_Blocks = list[tuple[Json, str]]


def chat_messages(body: Json) -> list[Json]:
    messages = list(_instructions(list(blocks_in(body.get("system"), "system"))))
    opening = len(messages)
    given = body["messages"]
    last_user = max((at for at, each in enumerate(given) if each["role"] == "user"), default=0)
    for index, message in enumerate(given):
        blocks = list(blocks_in(message.get("content"), f"messages[{index}].content"))
        if summary_at := _summary_in(blocks):
            # A summary stands for everything before it.
            summary, blocks = blocks[summary_at - 1], blocks[summary_at:]
            messages[opening:] = [message_of("user", parts_of(*summary))]
        if message["role"] == "user":
            messages += _user_turn(blocks)
        elif message["role"] == "assistant":
            messages += _assistant_turn(blocks)
        elif message.get("clear_at") != "next_user_message" or index > last_user:
            messages += _instructions(blocks)
    return messages


def _summary_in(blocks: _Blocks) -> int:
    """The position of the last one, counted from 1."""
    numbered = enumerate((block for block, _ in blocks), 1)
    return max(
        (n for n, b in numbered if b["type"] == "compaction" and b.get("content")), default=0
    )


def _instructions(blocks: _Blocks) -> Iterator[Json]:
    parts = [
        part
        for block, param in blocks
        if block["type"] not in TOOL_CHANGES
        for part in parts_of(block, param)
        if not _is_attribution(part.get("text", ""))
    ]
    if parts:
        yield message_of("system", parts)


def _is_attribution(text: str) -> bool:
    return text.startswith(_ATTRIBUTION) and "\n" not in text.rstrip()


def _user_turn(blocks: _Blocks) -> Iterator[Json]:
    """Results come first, since chat wants them right after their calls."""
    parts: list[Json] = []
    has_results = False
    for block, param in blocks:
        if block["type"] != "tool_result":
            parts += parts_of(block, param)
            continue
        has_results = True
        result = message_of("tool", parts_in(block.get("content"), f"{param}.content"))
        result["tool_call_id"] = required(block, "tool_use_id", str, param)
        if block.get("is_error") or block.get("status") == "failed":
            result["is_error"] = True
        yield result | cache_point(block)
    if parts or not has_results:
        yield message_of("user", parts)


def _assistant_turn(blocks: _Blocks) -> Iterator[Json]:
    text, unsigned = "", ""
    calls: list[Json] = []
    details: list[Json] = []
    marked: Json = {}
    for block, param in blocks:
        marked |= cache_point(block)
        if block["type"] == "tool_use":
            calls.append(_call(block, param))
        elif block["type"] not in ("thinking", "redacted_thinking"):
            text += _text_of(block, param)
        elif detail := thinking.detail_in(block):
            details.append(detail | {"after_text": len(text), "after_calls": len(calls)})
        else:
            unsigned += optional(block, "thinking", str, param) or ""
    if text or calls:
        more = {"tool_calls": calls, "reasoning_details": details, "reasoning_content": unsigned}
        given = {name: value for name, value in more.items() if value}
        yield {"role": "assistant", "content": text or None} | given | marked


def _text_of(block: Json, param: str) -> str:
    parts = parts_of(block, param)
    if any(part["type"] != "text" for part in parts):
        raise Invalid(f"{param}.type", "Only a `user` message can hold an image or a document.")
    return "".join(part["text"] for part in parts)


def _call(block: Json, param: str) -> Json:
    arguments = to_json(optional(block, "input", dict, param) or {}).decode()
    function = {"name": required(block, "name", str, param), "arguments": arguments}
    return {"id": required(block, "id", str, param), "type": "function", "function": function}
