"""A Messages reply, or its stream of events, in OpenAI's format."""

from collections.abc import Iterator

from pydantic_core import from_json, to_json

from tollgate.base.types import Json
from tollgate.providers.anthropic.usage import RunningUsage
from tollgate.providers.failures import BrokenReply, Refusal
from tollgate.providers.model import Target
from tollgate.providers.sse import SseParser
from tollgate.providers.translation.answer import AnswerReader

_FINISH_REASONS = {
    "max_tokens": "length",
    "model_context_window_exceeded": "length",
    "pause_turn": "length",
    "refusal": "content_filter",
}
_ERROR_STATUSES = {
    "invalid_request_error": 400,
    "authentication_error": 401,
    "billing_error": 402,
    "permission_error": 403,
    "not_found_error": 404,
    "request_too_large": 413,
    "rate_limit_error": 429,
    "timeout_error": 504,
    "overloaded_error": 529,
}


class MessageReader(AnswerReader):
    def __init__(self, target: Target, answers_by_tool: bool) -> None:
        super().__init__(target, answers_by_tool)
        self._events = SseParser()
        self._counts = RunningUsage()
        self._has_started = False

    def read_whole(self, reply: Json) -> None:
        if reply.get("type") == "error":
            raise refusal(reply)
        self._start(reply)
        for index, block in enumerate(reply["content"]):
            self._start_block(index, block)
            self.choice().end_block(index)
        self.usage = self._counts.after(reply.get("usage"), "output_tokens")
        self._finish(reply)

    def feed(self, received: bytes) -> Iterator[Json]:
        for data in self._events.feed(received):
            if data:
                self._read_event(from_json(data))
                yield from self.chunks()

    def _read_event(self, event: Json) -> None:
        match event["type"]:
            case "content_block_delta":
                self._continue_block(event["index"], event["delta"])
            case "content_block_start":
                self._start_block(event["index"], event["content_block"])
            case "content_block_stop":
                self.choice().end_block(event["index"])
            case "message_start":
                self._start(event["message"])
            case "message_delta":
                self.usage = self._counts.after(event.get("usage"), "output_tokens")
                self._finish(event["delta"])
            case "message_stop":
                self.ended = True
            case "error":
                raise refusal(event)

    def _start(self, message: Json) -> None:
        if self._has_started:  # What came before it was cut off, and may be half a tool call.
            raise BrokenReply("began a second message inside its answer")
        self._has_started = True
        self.id = message.get("id") or self.id
        self.model = message.get("model") or self.model
        self.usage = self._counts.after(message.get("usage"))

    def _start_block(self, index: int, block: Json) -> None:
        choice = self.choice()
        match block["type"]:
            case "text":
                choice.text(block["text"])
            case "thinking":
                choice.thought(block.get("thinking") or "")
                choice.sign_thought(block.get("signature") or "")
            case "redacted_thinking":
                choice.encrypted_thought(block["data"])
            case "tool_use":
                choice.start_call(index, block["id"], block["name"])
                if block.get("input"):
                    choice.arguments(index, to_json(block["input"]).decode())

    def _continue_block(self, index: int, delta: Json) -> None:
        choice = self.choice()
        match delta["type"]:
            case "text_delta":
                choice.text(delta["text"])
            case "input_json_delta":
                choice.arguments(index, delta["partial_json"])
            case "thinking_delta":
                choice.thought(delta["thinking"])
            case "signature_delta":
                choice.sign_thought(delta["signature"])

    def _finish(self, message: Json) -> None:
        if reason := message.get("stop_reason"):
            self.choice().finish(_FINISH_REASONS.get(reason, "stop"))


def refusal(event: Json) -> Refusal:
    return Refusal(_ERROR_STATUSES.get(event["error"].get("type"), 500), event)
