"""Timed model calls, the same for every gateway, and the check of their replies."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from click import ClickException

from benchmarks.dialects import CHAT, WORDS, Dialect, answer_of
from tollgate.infra.lean_clients.http import Origin
from tollgate_cli.local.wire import HOST

PATIENCE_SECONDS = 120

_MESSAGE = "Tell me about the toll roads of the old empire. " * 20


@dataclass(frozen=True)
class Question:
    words: int
    stream: bool
    # Each is about 1 KB.
    messages: int = 1
    dialect: Dialect = CHAT
    # If not the dialect's own.
    model: str = ""

    @cached_property
    def body(self) -> bytes:
        messages = [{"role": "user", "content": _MESSAGE}] * self.messages
        fields = self.dialect.request(messages, self.words) | {"stream": self.stream}
        return json.dumps({"model": self.model or self.dialect.model, **fields}).encode()

    def require_answer(self, who: str, status: int, reply: bytes) -> None:
        expected = answer_of(self.words), True
        if status != 200 or self.dialect.text_in(reply, self.stream) != expected:
            raise ClickException(f"{who} gave a wrong answer, status {status}: {reply[:600]!r}")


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
        reply = self._origin.request("POST", question.dialect.path, self._headers, body, deadline)
        while piece := reply.read_some(deadline):
            received += piece
            if not first_token_at and word in received:
                first_token_at = time.perf_counter()
        ended = time.perf_counter()
        times = (1000 * (first_token_at - started), 1000 * (ended - started))
        return Answer(reply.status, reply.headers, bytes(received), *times)


def bearer(key: str) -> dict[str, str]:
    return {"authorization": f"Bearer {key}"}
