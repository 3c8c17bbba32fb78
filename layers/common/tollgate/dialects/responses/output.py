"""Builds a response from chat deltas, with the events that tell a stream's reader of each step."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic_core import to_json

from tollgate.assistants.hooks.results import ToolResult
from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.dialects.responses.history import item_id, new_response_id
from tollgate.dialects.responses.reasoning import pack_reasoning
from tollgate.providers.model import Usage

_CUT_SHORT = {"length": "max_output_tokens", "content_filter": "content_filter"}


@dataclass(frozen=True)
class _Prose:
    """One of the kinds of item that hold a single growing text, and the names it goes by."""

    id_prefix: str
    item: Json
    parts: str
    part: Json
    text: str
    index: str
    part_event: str
    text_event: str
    extras: Json = field(default_factory=dict)


_MESSAGE = {"type": "message", "role": "assistant"}
_TEXT = _Prose(
    id_prefix="msg",
    item=_MESSAGE,
    parts="content",
    part={"type": "output_text", "annotations": [], "logprobs": []},
    text="text",
    index="content_index",
    part_event="content_part",
    text_event="output_text",
    extras={"logprobs": []},
)
_REFUSAL = _Prose(
    id_prefix="msg",
    item=_MESSAGE,
    parts="content",
    part={"type": "refusal"},
    text="refusal",
    index="content_index",
    part_event="content_part",
    text_event="refusal",
)
_THOUGHT = _Prose(
    id_prefix="rs",
    item={"type": "reasoning"},
    parts="summary",
    part={"type": "summary_text"},
    text="text",
    index="summary_index",
    part_event="reasoning_summary_part",
    text_event="reasoning_summary_text",
)


class McpName(NamedTuple):
    server_label: str
    name: str


@dataclass
class _OpenItem:
    item: Json
    index: int
    pieces: list[str] = field(default_factory=list)

    @property
    def address(self) -> Json:
        return {"item_id": self.item["id"], "output_index": self.index}


class ResponseBuilder:
    def __init__(self, settings: Json, mcp_names: Mapping[str, McpName]) -> None:
        self._mcp_names = mcp_names
        self.output: list[Json] = []
        self.response: Json = {
            "id": new_response_id(),
            "object": "response",
            "created_at": int(time.time()),
            "status": "in_progress",
            "error": None,
            "incomplete_details": None,
            "output": self.output,
            **settings,
        }
        self._events: list[bytes] = []
        self._sequence = 0
        self._prose: tuple[_Prose, _OpenItem] | None = None
        # Parallel calls may interleave, so each stays open until the end.
        self._calls: dict[int, _OpenItem] = {}
        self._finish_reason = ""
        self._must_return_reasoning = False
        self._emit("created", response=self.response)
        self._emit("in_progress", response=self.response)

    def take_events(self) -> bytes:
        events, self._events = self._events, []
        return b"".join(events)

    def add(self, delta: Json, finish_reason: str | None) -> None:
        """`delta` may also be a whole chat message."""
        self._must_return_reasoning |= bool(delta.get("reasoning_content"))
        self._write(_THOUGHT, delta.get("reasoning_content") or delta.get("reasoning"))
        self._write(_TEXT, delta.get("content"))
        self._write(_REFUSAL, delta.get("refusal"))
        for position, call in enumerate(delta.get("tool_calls") or ()):
            self._write_call(call.get("index", position), call)
        self._finish_reason = finish_reason or self._finish_reason

    def run_mcp_calls(self, run: Callable[[Json], ToolResult]) -> Iterator[None]:
        """Pauses before each call, so that a stream can say what it is waiting for."""
        self._close_prose("completed")
        for index, opened in list(self._calls.items()):
            if opened.item["type"] != "mcp_call":
                continue
            self._end_arguments(opened)
            self._emit("mcp_call.in_progress", **opened.address)
            yield
            result = run(opened.item)
            opened.item["output"], status = result.text, "failed" if result.failed else "completed"
            if result.failed:
                opened.item["error"] = {"type": "mcp_tool_execution_error", "content": result.text}
            self._emit(f"mcp_call.{status}", **opened.address)
            self._close(self._calls.pop(index), status)

    @property
    def has_mcp_calls(self) -> bool:
        """That can be run: where the answer was cut short, their arguments may be too."""
        kinds = {opened.item["type"] for opened in self._calls.values()}
        return "mcp_call" in kinds and self._finish_reason not in _CUT_SHORT

    @property
    def has_open_calls(self) -> bool:
        return bool(self._calls)

    def complete(self, usage: Usage) -> None:
        reason = _CUT_SHORT.get(self._finish_reason)
        status = "incomplete" if reason else "completed"
        self._close_items(status)
        self.response.update(
            status=status,
            incomplete_details={"reason": reason} if reason else None,
            completed_at=None if reason else int(time.time()),
            usage=_usage(usage),
        )

    def fail(self, error: ApiError, request_id: str) -> None:
        self._close_items("incomplete")
        code = "rate_limit_exceeded" if error.status == 429 else "server_error"
        self.response.update(status="failed", error={"code": code, "message": error.message})
        # OpenAI's schema has these fields at the top, and its SDKs raise at a nested `error`.
        fields = {"code": error.code, "message": error.message, "param": error.param}
        self._frame("error", fields | error.body(request_id))

    def announce_end(self) -> None:
        self._emit(self.response["status"], response=self.response)

    def _write(self, kind: _Prose, text: object) -> None:
        if not (text and isinstance(text, str)):
            return
        if self._prose is None or self._prose[0] is not kind:
            opened = self._open(kind.id_prefix, {**kind.item, kind.parts: []})
            self._prose = kind, opened
            where = {**opened.address, kind.index: 0}
            self._emit(f"{kind.part_event}.added", **where, part={**kind.part, kind.text: ""})
        opened = self._prose[1]
        opened.pieces.append(text)
        where = {**opened.address, kind.index: 0}
        self._emit(f"{kind.text_event}.delta", **where, **kind.extras, delta=text)

    def _write_call(self, index: int, call: Json) -> None:
        function = call.get("function") or {}
        if index not in self._calls:
            call_id = call.get("id") or item_id("call", self.response["id"], len(self.output))
            name = function.get("name") or ""
            item: Json = {
                "type": "function_call",
                "call_id": call_id,
                "name": name,
                "arguments": "",
            }
            if self._mcp_names and self._calls:
                item["is_parallel"] = True
            if mcp := self._mcp_names.get(name):
                item |= {"type": "mcp_call", "function_name": name, **mcp._asdict()}
            self._calls[index] = self._open("mcp" if mcp else "fc", item)
        opened = self._calls[index]
        opened.item["name"] = opened.item["name"] or function.get("name") or ""
        if piece := function.get("arguments"):
            opened.pieces.append(piece)
            self._emit(f"{opened.item['type']}_arguments.delta", **opened.address, delta=piece)

    def _open(self, id_prefix: str, fields: Json) -> _OpenItem:
        self._close_prose("completed")
        index = len(self.output)
        item = {"id": item_id(id_prefix, self.response["id"], index), "status": "in_progress"}
        self.output.append(item | fields)
        self._emit("output_item.added", output_index=index, item=self.output[index])
        return _OpenItem(self.output[index], index)

    def _close_items(self, status: str) -> None:
        for opened in self._calls.values():
            self._end_arguments(opened)
            self._close(opened, "incomplete" if opened.item["type"] == "mcp_call" else status)
        self._close_prose(status)

    def _end_arguments(self, opened: _OpenItem) -> None:
        arguments = opened.item["arguments"] = "".join(opened.pieces)
        fields = {"name": opened.item["name"], "arguments": arguments}
        self._emit(f"{opened.item['type']}_arguments.done", **opened.address, **fields)

    def _close_prose(self, status: str) -> None:
        if self._prose is None:
            return
        (kind, opened), self._prose = self._prose, None
        text = "".join(opened.pieces)
        part = {**kind.part, kind.text: text}
        opened.item[kind.parts] = [part]
        if kind is _THOUGHT and self._must_return_reasoning:
            opened.item["encrypted_content"] = pack_reasoning(text)
        where = {**opened.address, kind.index: 0}
        self._emit(f"{kind.text_event}.done", **where, **kind.extras, **{kind.text: text})
        self._emit(f"{kind.part_event}.done", **where, part=part)
        self._close(opened, status)

    def _close(self, opened: _OpenItem, status: str) -> None:
        opened.item["status"] = status
        self._emit("output_item.done", output_index=opened.index, item=opened.item)

    def _emit(self, event: str, /, **fields: object) -> None:
        self._frame(f"response.{event}", fields)

    def _frame(self, event: str, fields: Json) -> None:
        # Encoded at once, because the items that it shows go on changing.
        data = to_json({"type": event, "sequence_number": self._sequence, **fields})
        self._events.append(b"event: %b\ndata: %b\n\n" % (event.encode(), data))
        self._sequence += 1


def _usage(usage: Usage) -> Json:
    return {
        "input_tokens": usage.input_tokens,
        "input_tokens_details": {
            "cached_tokens": usage.cache_read_tokens,
            "cache_write_tokens": usage.cache_write_tokens,
        },
        "output_tokens": usage.output_tokens,
        "output_tokens_details": {"reasoning_tokens": usage.reasoning_tokens},
        "total_tokens": usage.input_tokens + usage.output_tokens,
    }
