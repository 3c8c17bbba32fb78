"""A provider's own response or events, under the gateway's id, model name and price."""

from collections.abc import Callable, Iterator

from tollgate.base.errors import ApiError
from tollgate.base.money import Nano
from tollgate.base.types import Json
from tollgate.dialects.responses import wire
from tollgate.dialects.responses.options import as_echoed
from tollgate.inference.pipeline import MeteredStream
from tollgate.providers.model import Usage
from tollgate.providers.openai_responses.endings import LAST_EVENTS
from tollgate.providers.reported_costs import drop_costs

_OURS = ("id", "object", "model", "store", "previous_response_id", "thread_id")


class Relay:
    """`keep` stores the finished response."""

    def __init__(self, settings: Json, keep: Callable[[Json], None]) -> None:
        self._blank = self._latest = wire.new_response(settings)
        self._ours = {name: self._blank[name] for name in _OURS if name in self._blank}
        self._keep = keep
        self._sequence = -1

    def whole(self, reply: Json, usage: Usage, price: Nano) -> Json:
        response = self._as_ours(reply)
        reported = reply["usage"] if isinstance(reply.get("usage"), dict) else {}
        response["usage"] = reported | wire.priced(usage, price)
        response["status"] = "incomplete" if reply.get("status") == "incomplete" else "completed"
        self._keep(response)
        return response

    def events(self, stream: MeteredStream) -> Iterator[bytes]:
        last: Json = {}
        for batch in stream:
            if batch[-1]["type"] in LAST_EVENTS:
                # It waits for the price, and until it can be continued.
                last = batch.pop()
            for event in batch:
                if isinstance(event.get("response"), dict):
                    event["response"] = self._latest = self._as_ours(event["response"])
            if batch:
                self._sequence = batch[-1].get("sequence_number") or self._sequence + len(batch)
                yield b"".join(map(wire.frame, batch))
        response = self.whole(last["response"], stream.usage or Usage(), stream.price)
        yield wire.frame(last | {"response": response})

    def failure(self, error: ApiError, request_id: str) -> bytes:
        told = {"type": "error", **wire.error_fields(error, request_id)}
        failed = {"type": "response.failed", "response": self._latest | wire.failed(error)}
        return b"".join(
            wire.frame(event | {"sequence_number": number})
            for number, event in enumerate((told, failed), self._sequence + 1)
        )

    def _as_ours(self, response: Json) -> Json:
        """Compatible servers leave out fields that the SDKs' types require."""
        given = {k: v for k, v in response.items() if v is not None or k not in self._blank}
        drop_costs(given)
        ours = self._blank | given | self._ours
        return ours | {"tools": list(map(as_echoed, ours["tools"]))}
