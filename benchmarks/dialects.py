"""One conversation in each of the three dialects: its request, its reply, and how to read that."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.providers.sse import SseParser
from tollgate_cli.local import demo_provider

MODEL = "instant"
# They alternate, since LiteLLM ends a stream that repeats one chunk.
WORDS = ("tick ", "tock ")
INPUT_TOKENS = 250


def answer_of(words: int) -> str:
    return "".join(islice(cycle(WORDS), words))


class Script(NamedTuple):
    whole: bytes
    # A stream's events: up to its first word, for two later words, and after the last.
    opening: Sequence[bytes]
    words: Sequence[bytes]
    closing: Sequence[bytes]


class Dialect(ABC):
    path: str
    # The catalog's model whose provider speaks it, so that nothing is translated.
    model: str

    def request(self, messages: list[Json], words: int) -> Json:
        return {"messages": messages, "max_tokens": words}

    def text_in(self, reply: bytes, stream: bool) -> tuple[str, bool]:
        """The text of a successful reply, and whether the reply says that it is complete."""
        if not stream:
            return self._text_of_whole(from_json(reply)), True
        return self._text_of_events(list(SseParser().feed(reply)))

    @abstractmethod
    def script(self, words: int, with_usage: bool) -> Script: ...

    @abstractmethod
    def _text_of_whole(self, reply: Json) -> str: ...

    @abstractmethod
    def _text_of_events(self, events: list[bytes]) -> tuple[str, bool]: ...


class _Chat(Dialect):
    path, model = "/v1/chat/completions", MODEL

    def script(self, words: int, with_usage: bool) -> Script:
        used = demo_provider.usage(INPUT_TOKENS, words)
        whole = demo_provider.completion(MODEL, {"content": answer_of(words)}, "stop", used)
        deltas = [{"content": word} for word in islice(cycle(WORDS), 3)]
        events = list(demo_provider.events(MODEL, deltas, "stop", used if with_usage else None))
        return Script(json.dumps(whole).encode(), events[:1], events[1:3], events[3:])

    def _text_of_whole(self, reply: Json) -> str:
        return str(reply["choices"][0]["message"]["content"])

    def _text_of_events(self, events: list[bytes]) -> tuple[str, bool]:
        chunks = (from_json(event) for event in events if event != b"[DONE]")
        deltas = (choice["delta"] for chunk in chunks for choice in chunk.get("choices", ()))
        return "".join(delta.get("content") or "" for delta in deltas), events[-1:] == [b"[DONE]"]


class _Messages(Dialect):
    path, model = "/v1/messages", f"{MODEL}-messages"

    def script(self, words: int, with_usage: bool) -> Script:
        usage = {"input_tokens": INPUT_TOKENS, "output_tokens": words}
        ending = {"stop_reason": "end_turn", "stop_sequence": None}
        about = {"id": "msg_1", "type": "message", "role": "assistant", "model": self.model}
        block = {"type": "text", "text": answer_of(words)}
        whole = about | ending | {"content": [block], "usage": usage}
        begun: Json = about | {"content": [], "usage": usage | {"output_tokens": 1}}
        first, second = (
            _event("content_block_delta", index=0, delta={"type": "text_delta", "text": word})
            for word in WORDS
        )
        opening = [
            _event("message_start", message=begun),
            _event("content_block_start", index=0, content_block=block | {"text": ""}),
        ]
        closing = [
            _event("content_block_stop", index=0),
            _event("message_delta", delta=ending, usage=usage),
            _event("message_stop"),
        ]
        return Script(json.dumps(whole).encode(), [*opening, first], [second, first], closing)

    def _text_of_whole(self, reply: Json) -> str:
        return str(reply["content"][0]["text"])

    def _text_of_events(self, events: list[bytes]) -> tuple[str, bool]:
        told = list(map(from_json, events))
        deltas = (each["delta"]["text"] for each in told if each["type"] == "content_block_delta")
        return "".join(deltas), told[-1]["type"] == "message_stop"


class _Responses(Dialect):
    path, model = "/v1/responses", f"{MODEL}-responses"

    def request(self, messages: list[Json], words: int) -> Json:
        # As Codex sends it. Storing a response is a write that chat has no counterpart of.
        return {"input": messages, "max_output_tokens": words, "store": False}

    def script(self, words: int, with_usage: bool) -> Script:
        part = {"type": "output_text", "text": answer_of(words), "annotations": []}
        item = {"id": "msg_1", "type": "message", "role": "assistant", "content": [part]}
        about = {"id": "resp_1", "object": "response", "created_at": 1, "model": self.model}
        usage = {"input_tokens": INPUT_TOKENS, "output_tokens": words}
        whole = about | {"status": "completed", "output": [item], "usage": usage}
        place = {"item_id": "msg_1", "output_index": 0, "content_index": 0}
        first, second = (_event("response.output_text.delta", **place, delta=it) for it in WORDS)
        opening = [
            _event("response.created", response=about | {"status": "in_progress", "output": []}),
            _event("response.output_item.added", output_index=0, item=item | {"content": []}),
            _event("response.content_part.added", **place, part=part | {"text": ""}),
        ]
        closing = [
            _event("response.output_text.done", **place, text=part["text"]),
            _event("response.content_part.done", **place, part=part),
            _event("response.output_item.done", output_index=0, item=item),
            _event("response.completed", response=whole),
        ]
        return Script(json.dumps(whole).encode(), [*opening, first], [second, first], closing)

    def _text_of_whole(self, reply: Json) -> str:
        return str(reply["output"][0]["content"][0]["text"])

    def _text_of_events(self, events: list[bytes]) -> tuple[str, bool]:
        told = list(map(from_json, events))
        deltas = (each["delta"] for each in told if each["type"] == "response.output_text.delta")
        return "".join(deltas), told[-1]["type"] == "response.completed"


def _event(kind: str, **fields: object) -> bytes:
    return f"event: {kind}\ndata: {json.dumps({'type': kind, **fields})}\n\n".encode()


CHAT, MESSAGES, RESPONSES = DIALECTS = _Chat(), _Messages(), _Responses()
