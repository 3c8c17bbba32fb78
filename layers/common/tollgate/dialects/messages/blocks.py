"""Chat's deltas as the events of Anthropic's content blocks, which never overlap."""

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.dialects.messages import thinking
from tollgate.providers.signatures import details_in_message, plain_id


class BlockWriter:
    def __init__(self, shows_thinking: bool) -> None:
        self._shows_thinking = shows_thinking
        self._events: list[Json] = []
        self._index = -1
        self._open: str | None = None
        # Sealed reasoning waits for the block that it leads to: clients read a message's last
        # block as its answer, and no vendor needs back reasoning that led to nothing.
        self._sealed: list[Json] = []
        self._call: int | None = None
        self._arguments: dict[int, list[str]] = {}
        # Calls that began while another's arguments were still coming.
        self._waiting: dict[int, Json] = {}
        self._late_text = ""

    @property
    def has_calls(self) -> bool:
        return bool(self._arguments)

    def write(self, delta: Json) -> None:
        if self._shows_thinking:
            if (thought := delta.get("reasoning_content")) and not self._call_is_unfinished():
                self._continue("thinking", thought)
            for detail in details_in_message(delta):
                self._seal(detail)
        if text := delta.get("content") or delta.get("refusal"):
            self._text(text)
        for image in delta.get("images") or ():
            self._text(f"![]({image['image_url']['url']})")
        for call in delta.get("tool_calls") or ():
            self._call_part(call)

    def finish(self) -> None:
        for index, call in self._waiting.items():
            self._start_call(index, call)
        if self._late_text:
            self._continue("text", self._late_text)
        self._stop()

    def take(self) -> list[Json]:
        events, self._events = self._events, []
        return events

    def _text(self, text: str) -> None:
        if self._open == "tool_use" and (text.isspace() or self._call_is_unfinished()):
            self._late_text += text if self._late_text else text.lstrip()
        else:
            self._continue("text", text)

    def _continue(self, kind: str, text: str) -> None:
        if self._open != kind or self._sealed:
            self._start({"type": kind, kind: ""} | ({} if kind == "text" else {"signature": ""}))
        self._delta({"type": f"{kind}_delta", kind: text})

    def _seal(self, detail: Json) -> None:
        if self._open == "thinking":
            self._stop(thinking.seal(detail))
        else:
            self._sealed.append(detail)

    def _call_part(self, call: Json) -> None:
        index, fragment = call["index"], (call.get("function") or {}).get("arguments") or ""
        if index in self._arguments:
            self._arguments[index].append(fragment)
            if index == self._call and fragment:
                self._delta({"type": "input_json_delta", "partial_json": fragment})
            return
        self._arguments[index] = [fragment]
        if self._waiting or self._call_is_unfinished():
            self._waiting[index] = call
        else:
            self._start_call(index, call)

    def _start_call(self, index: int, call: Json) -> None:
        name = call["function"]["name"]
        self._start({"type": "tool_use", "id": plain_id(call["id"]), "name": name, "input": {}})
        self._call = index
        if arguments := "".join(self._arguments[index]):
            self._delta({"type": "input_json_delta", "partial_json": arguments})

    def _call_is_unfinished(self) -> bool:
        if self._call is None:
            return False
        try:
            from_json("".join(self._arguments[self._call]))
        except ValueError:
            return True
        return False

    def _start(self, block: Json) -> None:
        sealed, self._sealed = self._sealed, []
        for detail in sealed:
            if detail.get("signature"):  # Claude's thinking, with its text withheld.
                self._start({"type": "thinking", "thinking": "", "signature": ""})
                self._stop(thinking.seal(detail))
            else:
                self._start({"type": "redacted_thinking", "data": thinking.seal(detail)})
        self._stop()
        self._index, self._open = self._index + 1, block["type"]
        self._event("start", content_block=block)

    def _stop(self, signature: str = thinking.UNSIGNED) -> None:
        if self._open == "thinking":
            self._delta({"type": "signature_delta", "signature": signature})
        if self._open:
            self._event("stop")
        self._open = self._call = None

    def _delta(self, delta: Json) -> None:
        self._event("delta", delta=delta)

    def _event(self, step: str, **fields: Json) -> None:
        self._events.append({"type": f"content_block_{step}", "index": self._index, **fields})
