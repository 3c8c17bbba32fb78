"""Reads a stream of the Responses API's own events."""

from collections.abc import Iterator

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.providers.adapter import EventReader
from tollgate.providers.model import Usage
from tollgate.providers.openai_responses import endings
from tollgate.providers.sse import SseParser

_OPENING = ("response.created", "response.queued", "response.in_progress", "keepalive")


class ResponseEvents(EventReader[Json]):
    """The opening events wait for the next: a refusal often follows them, and must fail over."""

    def __init__(self) -> None:
        self.produced_bytes = 0
        self._parser = SseParser()
        self._opening: list[Json] | None = []
        self._items: list[Json] = []
        self._failure: Json | None = None

    @property
    def complete(self) -> bool:
        return self.ended

    def is_output(self, event: Json) -> bool:
        return event["type"] not in _OPENING

    def feed(self, received: bytes) -> Iterator[Json]:
        for data in self._parser.feed(received):
            if not data.startswith(b"{"):
                continue
            event = from_json(data, allow_inf_nan=False)
            if not isinstance(event.get("type"), str):
                event["type"] = "error"
            if isinstance(delta := event.get("delta"), str):
                self.produced_bytes += len(delta.encode())
            else:
                self._note(event)
            if self._failure:
                continue
            if self._opening is not None:
                if event["type"] in _OPENING:
                    self._opening.append(event)
                    continue
                yield from self._opening
                self._opening = None
            yield event
            if self.ended:
                return

    def flush(self) -> Iterator[Json]:
        if self._failure:
            raise endings.refusal(self._failure)
        return iter(())

    def _note(self, event: Json) -> None:
        kind = event["type"]
        if kind == "error":
            # `response.failed` may follow, with what has been used.
            self._failure = event
        elif kind == "response.output_item.done":
            self._items.append(event["item"])
            if endings.is_search(event["item"]):
                # It is billed even if the stream is cut before its count.
                self.usage = (self.usage or Usage()) + Usage(searches=1)
        elif kind in endings.LAST_EVENTS:
            response, failed = event["response"], kind == "response.failed"
            # Some servers do not repeat the items at the end.
            response["output"] = response.get("output") or self._items
            self.usage = endings.read_usage(response) or (self.usage if failed else None)
            if failed or self._failure:
                raise endings.refusal(self._failure or response)
            self.ended = True
