"""A Converse reply, or its binary event stream, in OpenAI's format."""

import struct
from collections.abc import Iterator
from typing import cast

from botocore.eventstream import EventStreamBuffer, EventStreamMessage, ParserError
from pydantic_core import from_json, to_json

from tollgate.base.types import Json
from tollgate.providers.failures import BrokenReply, Refusal
from tollgate.providers.model import Target, Usage, is_billable, tier_named, token_count
from tollgate.providers.translation.answer import AnswerReader

_FINISH_REASONS = {
    "max_tokens": "length",
    "model_context_window_exceeded": "length",
    "guardrail_intervened": "content_filter",
    "content_filtered": "content_filter",
    "refusal": "content_filter",
}
_ERROR_STATUSES = {
    "validationException": 400,
    "modelTimeoutException": 408,
    "throttlingException": 429,
    "serviceUnavailableException": 503,
}


class ConverseReader(AnswerReader):
    def __init__(self, target: Target, answers_by_tool: bool) -> None:
        super().__init__(target, answers_by_tool)
        self._frames = EventStreamBuffer()
        # Raised at the stream's end, since the usage that is to be charged comes after it.
        self._failure: Refusal | None = None

    def read_whole(self, reply: Json) -> None:
        for index, block in enumerate(reply["output"]["message"]["content"]):
            if call := block.get("toolUse"):
                self._start_call(index, call)
                self.choice().arguments(index, to_json(call.get("input") or {}).decode())
            elif cited := block.get("citationsContent"):
                self.choice().text("".join(item.get("text", "") for item in cited["content"]))
            else:
                self._read_content(block)
            self.choice().end_block(index)
        self.usage = read_usage(reply)
        self._finish(reply["stopReason"])
        self.flush()

    def flush(self) -> Iterator[Json]:
        if self._failure:
            raise self._failure
        return iter(())

    def feed(self, received: bytes) -> Iterator[Json]:
        self._frames.add_data(received)
        try:
            for frame in self._frames:
                self._read_frame(frame)
                yield from self.chunks()
        except (ParserError, struct.error):
            raise BrokenReply("sent a corrupt event stream") from None

    def _read_frame(self, frame: EventStreamMessage) -> None:
        headers = cast(dict[str, str], frame.headers)
        if headers.get(":message-type", "event") != "event":
            status = _ERROR_STATUSES.get(headers.get(":exception-type", ""), 500)
            raise Refusal(status, frame.payload or headers.get(":error-message"))
        event = from_json(frame.payload)
        index = event.get("contentBlockIndex", 0)
        match headers[":event-type"]:
            case "contentBlockDelta" if "toolUse" in event["delta"]:
                self.choice().arguments(index, event["delta"]["toolUse"]["input"])
            case "contentBlockDelta":
                self._read_content(event["delta"])
            case "contentBlockStart" if "toolUse" in event["start"]:
                self._start_call(index, event["start"]["toolUse"])
            case "contentBlockStop":
                self.choice().end_block(index)
            case "messageStop":
                self._finish(event["stopReason"])
            case "metadata":
                self.usage = read_usage(event)
                self.flush()
                self.ended = self.complete

    def _start_call(self, index: int, call: Json) -> None:
        if call.get("type") != "server_tool_use":
            self.choice().start_call(index, call["toolUseId"], call["name"])

    def _read_content(self, block: Json) -> None:
        choice = self.choice()
        choice.text(block.get("text", ""))
        if reasoning := block.get("reasoningContent"):
            thought = reasoning.get("reasoningText", reasoning)  # A delta is one level flatter.
            choice.thought(thought.get("text", ""))
            choice.sign_thought(thought.get("signature") or "")
            if redacted := reasoning.get("redactedContent"):
                choice.encrypted_thought(redacted)

    def _finish(self, reason: str) -> None:
        if reason.startswith("malformed"):
            self._failure = Refusal(500, f"the answer ended with {reason}")
        else:
            self.choice().finish(_FINISH_REASONS.get(reason, "stop"))


def read_usage(reply: Json) -> Usage | None:
    """From a whole reply, or from a stream's last event."""
    if not is_billable(reply.get("usage"), "inputTokens", "outputTokens"):
        return None
    counts = reply["usage"]
    read = token_count(counts, "cacheReadInputTokens")
    written = token_count(counts, "cacheWriteInputTokens")
    for_an_hour = (each for each in counts.get("cacheDetails") or () if each.get("ttl") == "1h")
    return Usage(
        input_tokens=token_count(counts, "inputTokens") + read + written,
        output_tokens=token_count(counts, "outputTokens"),
        cache_read_tokens=read,
        cache_write_tokens=written,
        cache_write_1h_tokens=min(written, sum(token_count(e, "inputTokens") for e in for_an_hour)),
        service_tier=tier_named((reply.get("serviceTier") or {}).get("type")),
    )
