"""Builds a response from chat deltas, with the events that tell a stream's reader of each step."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tollgate.assistants.hooks.results import ToolResult
from tollgate.base.errors import ApiError
from tollgate.base.money import Nano
from tollgate.base.types import Json
from tollgate.dialects.responses import wire
from tollgate.dialects.responses.history import item_id
from tollgate.dialects.responses.prose import REFUSAL, TEXT, THOUGHT, Prose
from tollgate.dialects.responses.reasoning import pack_reasoning
from tollgate.dialects.responses.toolset import CUSTOM_INPUT
from tollgate.providers.arguments import arguments_in
from tollgate.providers.model import Usage

_CUT_SHORT = {"length": "max_output_tokens", "content_filter": "content_filter"}
_ID_PREFIXES = {
    "function_call": "fc",
    "mcp_call": "mcp",
    "custom_tool_call": "ctc",
    "tool_search_call": "tsc",
}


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
    """`calls` says what item the call of each function becomes, if not a plain `function_call`."""

    def __init__(
        self,
        settings: Json,
        mcp_names: Mapping[str, McpName],
        calls: Mapping[str, Json] | None = None,
    ) -> None:
        self._has_mcp_tools = bool(mcp_names)
        self._items_for_calls = dict(calls or {}) | {
            name: {"type": "mcp_call", "function_name": name, **mcp._asdict()}
            for name, mcp in mcp_names.items()
        }
        self.output: list[Json] = []
        self.response: Json = wire.new_response(settings) | {"output": self.output}
        self._events: list[bytes] = []
        self._sequence = 0
        self._prose: tuple[Prose, _OpenItem] | None = None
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
        self._write(THOUGHT, delta.get("reasoning_content") or delta.get("reasoning"))
        self._write(TEXT, delta.get("content"))
        self._write(REFUSAL, delta.get("refusal"))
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

    def complete(self, usage: Usage, price: Nano = 0) -> None:
        reason = _CUT_SHORT.get(self._finish_reason)
        status = "incomplete" if reason else "completed"
        self._close_items(status)
        self.response.update(
            status=status,
            incomplete_details={"reason": reason} if reason else None,
            completed_at=None if reason else int(time.time()),
            usage=wire.priced(usage, price),
        )

    def fail(self, error: ApiError, request_id: str) -> None:
        self._close_items("incomplete")
        self.response |= wire.failed(error)
        self._frame("error", wire.error_fields(error, request_id))

    def announce_end(self) -> None:
        self._emit(self.response["status"], response=self.response)

    def _write(self, kind: Prose, text: object) -> None:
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
            self._calls[index] = self._open_call(call_id, function.get("name") or "")
        opened = self._calls[index]
        if opened.item.get("name") == "":
            opened.item["name"] = function.get("name") or ""
        if piece := function.get("arguments"):
            opened.pieces.append(piece)
            if (kind := opened.item["type"]) in ("function_call", "mcp_call"):
                self._emit(f"{kind}_arguments.delta", **opened.address, delta=piece)

    def _open_call(self, call_id: str, name: str) -> _OpenItem:
        known = self._items_for_calls.get(name) or {"type": "function_call", "name": name}
        item = known | {"call_id": call_id}
        if item["type"] == "custom_tool_call":
            item["input"] = ""
        else:
            item["arguments"] = {} if item["type"] == "tool_search_call" else ""
        if self._has_mcp_tools and self._calls:
            item["is_parallel"] = True
        return self._open(_ID_PREFIXES[item["type"]], item)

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
        item, arguments = opened.item, "".join(opened.pieces)
        if item["type"] == "tool_search_call":
            item["arguments"] = arguments_in(arguments) or {}
        elif item["type"] == "custom_tool_call":
            # It is a string inside JSON, so it goes out whole. Some models skip the JSON.
            text = (arguments_in(arguments) or {}).get(CUSTOM_INPUT)
            item["input"] = text if isinstance(text, str) else arguments
            self._emit("custom_tool_call_input.delta", **opened.address, delta=item["input"])
            self._emit("custom_tool_call_input.done", **opened.address, input=item["input"])
        else:
            item["arguments"] = arguments
            fields = {"name": item["name"], "arguments": arguments}
            self._emit(f"{item['type']}_arguments.done", **opened.address, **fields)

    def _close_prose(self, status: str) -> None:
        if self._prose is None:
            return
        (kind, opened), self._prose = self._prose, None
        text = "".join(opened.pieces)
        part = {**kind.part, kind.text: text}
        opened.item[kind.parts] = [part]
        if kind is THOUGHT and self._must_return_reasoning:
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
        self._events.append(
            wire.frame({"type": event, "sequence_number": self._sequence, **fields})
        )
        self._sequence += 1
