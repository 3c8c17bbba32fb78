"""Timed chat calls, the same for every gateway, and the check of their replies."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from click import ClickException
from pydantic_core import from_json

from benchmarks.provider import MODEL, WORDS, answer_of
from tollgate.infra.lean_clients.http import Origin
from tollgate.providers.sse import SseParser
from tollgate_cli.local.wire import HOST

PATH = "/v1/chat/completions"
PATIENCE_SECONDS = 120

_MESSAGE = "Tell me about the toll roads of the old empire. " * 20


@dataclass(frozen=True)
class Question:
    words: int
    stream: bool
    # Each is about 1 KB.
    messages: int = 1

    @cached_property
    def body(self) -> bytes:
        messages = [{"role": "user", "content": _MESSAGE}] * self.messages
        fields = {"messages": messages, "max_tokens": self.words, "stream": self.stream}
        return json.dumps({"model": MODEL, **fields}).encode()

    def require_answer(self, who: str, status: int, reply: bytes) -> None:
        if status != 200 or text_in(reply, self.stream) != (answer_of(self.words), True):
            raise ClickException(f"{who} gave a wrong answer, status {status}: {reply[:600]!r}")


def text_in(reply: bytes, stream: bool) -> tuple[str, bool]:
    """The text of a successful reply, and whether the reply says that it is complete."""
    if not stream:
        return from_json(reply)["choices"][0]["message"]["content"], True
    events = list(SseParser().feed(reply))
    chunks = (from_json(event) for event in events if event != b"[DONE]")
    deltas = (choice["delta"] for chunk in chunks for choice in chunk.get("choices", ()))
    return "".join(delta.get("content") or "" for delta in deltas), events[-1:] == [b"[DONE]"]


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Mapping[str, str]
    body: bytes
    first_token_ms: float
    end_ms: float


class Line:
    """One caller's kept-alive connection."""

    def __init__(self, port: int, headers: Mapping[str, str]) -> None:
        self._origin = Origin(f"http://{HOST}:{port}", PATIENCE_SECONDS)
        self._headers = {"content-type": "application/json", **headers}

    def reconnect(self) -> None:
        """Servers close idle connections, and connecting is no part of what is measured."""
        self.close()
        self._origin.connections.keep(self._origin.connections.connect(None))

    def close(self) -> None:
        self._origin.connections.close()

    def ask(self, question: Question) -> Answer:
        body, word = question.body, WORDS[0].encode()
        received, first_token_at = bytearray(), 0.0
        deadline, started = time.monotonic() + PATIENCE_SECONDS, time.perf_counter()
        reply = self._origin.request("POST", PATH, self._headers, body, deadline)
        while piece := reply.read_some(deadline):
            received += piece
            if not first_token_at and word in received:
                first_token_at = time.perf_counter()
        ended = time.perf_counter()
        times = (1000 * (first_token_at - started), 1000 * (ended - started))
        return Answer(reply.status, reply.headers, bytes(received), *times)


def bearer(key: str) -> dict[str, str]:
    return {"authorization": f"Bearer {key}"}
