"""Reading Anthropic's replies for a client that speaks Messages too, and so is sent them as is."""

from collections.abc import Iterator

from pydantic_core import from_json, to_json

from tollgate.base.types import Json
from tollgate.providers.adapter import EventReader
from tollgate.providers.anthropic.reply import refusal
from tollgate.providers.anthropic.usage import RunningUsage, read_usage
from tollgate.providers.failures import BrokenReply
from tollgate.providers.model import Reply, Usage, credible, is_billable
from tollgate.providers.reported_costs import drop_costs
from tollgate.providers.sse import SseParser

LAST_EVENT = b"event: message_stop\n"
_WRITTEN = ("text", "thinking", "partial_json", "input", "content")
_ENVELOPE = {"type": "message", "role": "assistant"}
_NO_USAGE = {"input_tokens": 0, "output_tokens": 0}


def read_message(reply: Json, slug: str) -> Reply:
    if reply.get("type") == "error":
        raise refusal(reply)
    if not isinstance(reply["content"], list):
        raise BrokenReply("sent a message without a list of content")
    usage = credible(final_usage(reply.get("usage")), bool(reply["content"]))
    drop_costs(reply)
    return Reply(_ENVELOPE | reply | {"model": slug}, usage)


def final_usage(counts: Json | None) -> Usage | None:
    return read_usage(counts) if is_billable(counts, "output_tokens") else None


def written_bytes(holder: Json) -> int:
    """How much the model wrote in a block, or in a block's delta."""
    for name in _WRITTEN:
        if value := holder.get(name):
            return len(value.encode() if isinstance(value, str) else to_json(value))
    return 0


class EventRelay(EventReader[bytes]):
    """Gives each event ready to send. Only the first, and any with a cost, is rewritten."""

    def __init__(self, slug: str) -> None:
        self.produced_bytes = 0
        self._slug = slug
        self._events = SseParser()
        self._counts = RunningUsage()
        # An overloaded provider often opens a message and then fails. Until the message goes on,
        # its opening is kept back, so that another provider can still be tried.
        self._opening: bytes | None = None
        self._has_begun = False
        self._has_stop_reason = False

    @property
    def complete(self) -> bool:
        return self._has_stop_reason

    def is_output(self, event: bytes) -> bool:
        return self.produced_bytes > 0

    def feed(self, received: bytes) -> Iterator[bytes]:
        for data in self._events.feed(received):
            if not data or self.ended:
                continue
            event, sent = from_json(data), data
            kind = event["type"]
            if kind == "content_block_delta":
                self.produced_bytes += written_bytes(event["delta"])
            elif not self._read(kind, event):
                continue
            elif drop_costs(event):
                sent = to_json(event)
            if not self._has_begun:
                yield self._begin()
            yield b"event: %b\ndata: %b\n\n" % (kind.encode(), sent.replace(b"\n", b""))

    def _read(self, kind: str, event: Json) -> bool:
        """Whether the event goes to the client now."""
        match kind:
            case "message_start":
                self._open(event)
                return False
            case "ping":
                return self._has_begun
            case "content_block_start":
                self.produced_bytes += written_bytes(event["content_block"])
            case "message_delta":
                self.usage = self._counts.after(event.get("usage"), "output_tokens")
                self._has_stop_reason |= bool(event["delta"].get("stop_reason"))
            case "message_stop":
                if not self.complete:
                    raise BrokenReply("ended its stream before the answer was complete")
                self.ended = True
            case "error":
                raise refusal(event)
        return True

    def _open(self, event: Json) -> None:
        if self._has_begun:
            raise BrokenReply("started a second message inside the first")
        message = event["message"]
        self.usage = self._counts.after(message.get("usage"))
        drop_costs(message)
        drop_costs(event)
        # Compatible servers leave out what the SDKs' stream helpers add to.
        needed = {
            "content": message.get("content") or [],
            "usage": message.get("usage") or _NO_USAGE,
        }
        event["message"] = _ENVELOPE | message | needed | {"model": self._slug}
        self._opening = b"event: message_start\ndata: %b\n\n" % to_json(event)

    def _begin(self) -> bytes:
        if self._opening is None:
            raise BrokenReply("sent a part of a message before its start")
        self._has_begun = True
        return self._opening
