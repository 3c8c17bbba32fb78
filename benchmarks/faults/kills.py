"""A function of each format, killed before and after each of the writes that a call makes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from threading import Lock
from typing import Any

from pydantic_core import from_json, to_json

from benchmarks.dialects import CHAT
from benchmarks.faults.load import question
from benchmarks.faults.platforms import CALL_COST, Platform
from benchmarks.faults.services import Odds, Throttle
from benchmarks.peers import FIRST_RELEASE
from tests.metering.billing.books import logs_of, nano
from tests.support.function_process import (
    SOURCE,
    FunctionProcess,
    NoAnswer,
    event_for,
    route_at,
    source_at,
)
from tollgate_cli.local.wire import Connection, Request

_CODE = {1: source_at(FIRST_RELEASE), 2: SOURCE}
_WRITES = {"PutItem", "UpdateItem", "DeleteItem", "BatchWriteItem", "TransactWriteItems"}


@dataclass(frozen=True)
class Kill:
    format: int
    moment: str
    write: str
    platform: Platform
    request_id: str

    def discrepancies(self) -> Iterator[str]:
        rows = (
            row for row in logs_of(self.platform.tenant) if row["request_id"] == self.request_id
        )
        if (cost := sum(nano(row["estimated_cost_usd"]) for row in rows)) not in (0, CALL_COST):
            yield f"Format {self.format}, killed {self.moment} {self.write}: charged {cost}."


class _Tripwire(Throttle):
    """Names each write on its way to the table, and kills the function at one of them."""

    def __init__(self, upstream: str, at: tuple[str, str] | None) -> None:
        super().__init__(upstream, Odds())
        self._at, self._naming = at, Lock()
        self._seen: Counter[str] = Counter()
        self.function: Any = None
        self.writes: list[str] = []

    def forward(self, connection: Connection, request: Request, body: bytes) -> None:
        write = self._name(request.headers["x-amz-target"].partition(".")[2], body)
        if self._at not in (("before", write), ("after", write)):
            super().forward(connection, request, body)
            return
        self.function.kill()
        if self._at == ("after", write):
            super().forward(connection, request, body)

    def _name(self, operation: str, body: bytes) -> str | None:
        """Such as `UpdateItem wallet 2`. Writes that are sent together differ in their items."""
        if operation not in _WRITES:
            return None
        kind = f"{operation} {next(_partitions(from_json(body))).split('#')[1]}"
        with self._naming:
            self._seen[kind] += 1
            self.writes.append(f"{kind} {self._seen[kind]}")
            return self.writes[-1]


def kill_at_each_write(stack: Any, provider_id: str, folder: Path) -> list[Kill]:
    """Each on a new platform, where a call of the other format follows. Holds are left standing."""

    def call(number: int, platform: Platform, at: tuple[str, str] | None) -> tuple[str, list[str]]:
        body = to_json(question("killed", stream=True))
        event = event_for(stack, CHAT.path, platform.users[-1].key, body)
        wire = _Tripwire(stack.local.endpoints.aws, at)
        spec, url = route_at(stack, CHAT.path).function, wire.server.url
        with FunctionProcess(spec, _CODE[number], folder, AWS_ENDPOINT_URL_DYNAMODB=url) as process:
            wire.function = process
            with suppress(NoAnswer):
                process.invoke(event)
            process.finish()
        wire.server.close()
        return event["requestContext"]["requestId"], wire.writes

    kills = []
    for number in _CODE:
        _, writes = call(number, Platform(stack, provider_id), None)
        for write, moment in product(writes, ("before", "after")):
            platform = Platform(stack, provider_id)
            request_id, sent = call(number, platform, (moment, write))
            assert write in sent, f"Format {number} did not send {write}, but {sent}"
            platform.answered.append(call(3 - number, platform, None)[0])
            kills.append(Kill(number, moment, write, platform, request_id))
    return kills


def _partitions(request: object) -> Iterator[str]:
    if isinstance(request, dict) and isinstance(request.get("pk"), dict):
        yield request["pk"]["S"]
    elif isinstance(request, dict | list):
        for part in request.values() if isinstance(request, dict) else request:
            yield from _partitions(part)
