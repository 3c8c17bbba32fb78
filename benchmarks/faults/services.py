"""A provider, and a way to AWS, that misbehave on request."""

import json
import random
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from tests.support.connections import ThreadTransport
from tollgate.base.types import Json
from tollgate_cli.local import demo_provider
from tollgate_cli.local.wire import Connection, Request, Server

WORDS, INPUT_TOKENS = 8, 10
TIMEOUT_SECONDS = 2

_SERVICES = {"DynamoDB_20120810": "DynamoDB", "TrentService": "KMS"}
_THROTTLED = json.dumps({"__type": "ThrottlingException", "message": "Rate exceeded"}).encode()
_WORD_SECONDS = 0.005


def answer_to(prompt: str, mark: str) -> str:
    return f"{mark}:{prompt} " * WORDS


class Odds:
    """The share of calls that each kind of failure strikes: `stall`, `cut`, `DynamoDB`, `KMS`."""

    def __init__(self) -> None:
        self._shares: dict[str, float] = {}

    @contextmanager
    def of(self, **shares: float) -> Iterator[None]:
        self._shares = shares
        try:
            yield
        finally:
            self._shares = {}

    def strikes(self, failure: str) -> bool:
        return random.random() < self._shares.get(failure, 0)


class Throttle:
    """Stands before the AWS emulator, and refuses a share of the calls to a service as AWS does."""

    def __init__(self, upstream: str, odds: Odds) -> None:
        self._odds = odds
        self.refused: Counter[str] = Counter()
        self._upstream = httpx.Client(base_url=upstream, timeout=60, transport=ThreadTransport())
        self.server = Server(self._handle)
        self.server.start()

    def _handle(self, connection: Connection, request: Request) -> None:
        body = connection.read_body(request)
        service = _SERVICES.get(request.headers["x-amz-target"].partition(".")[0], "")
        if self._odds.strikes(service):
            self.refused[service] += 1
            connection.respond(400, [("Content-Type", "application/x-amz-json-1.0")], _THROTTLED)
        else:
            self.forward(connection, request, body)

    def forward(self, connection: Connection, request: Request, body: bytes) -> None:
        reply = self._upstream.post(request.target, content=body, headers=request.headers)
        connection.respond(reply.status_code, reply.headers.items(), reply.content)


class Provider:
    """Its answer names the prompt, and the platform whose key it was given: `<mark>:<serial>`."""

    def __init__(self, odds: Odds) -> None:
        self._odds = odds
        self.server = Server(self._handle)
        self.server.start()

    def _handle(self, connection: Connection, request: Request) -> None:
        body = json.loads(connection.read_body(request))
        mark = request.headers["authorization"].removeprefix("Bearer ").partition(":")[0]
        text = answer_to(body["messages"][-1]["content"], mark)
        kind = "text/event-stream" if body.get("stream") else "application/json"
        connection.stream(200, [("Content-Type", kind)], self._spoilt(_pieces(body, text)))

    def _spoilt(self, pieces: list[bytes]) -> Iterator[bytes]:
        # Before the first piece, or in the middle of the answer.
        at = random.choice((0, len(pieces) // 2))
        stalls, is_cut = self._odds.strikes("stall"), self._odds.strikes("cut")
        for index, piece in enumerate(pieces):
            if index == at and is_cut:
                raise ConnectionAbortedError
            time.sleep(TIMEOUT_SECONDS + 1 if index == at and stalls else _WORD_SECONDS)
            yield piece


def _pieces(body: Json, text: str) -> list[bytes]:
    used = demo_provider.usage(INPUT_TOKENS, WORDS)
    if body.get("stream"):
        deltas = [{"content": f"{word} "} for word in text.split()]
        return list(demo_provider.events(body["model"], deltas, "stop", used))
    whole = json.dumps(demo_provider.completion(body["model"], {"content": text}, "stop", used))
    return [whole[:100].encode(), whole[100:].encode()]
