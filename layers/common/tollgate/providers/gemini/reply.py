"""A generateContent reply, or a stream of them, in OpenAI's format."""

import uuid
from collections.abc import Iterator
from itertools import count

from pydantic_core import from_json, to_json

from tollgate.base.types import Json
from tollgate.providers.failures import Refusal, raise_for_error
from tollgate.providers.model import Target, Usage, is_billable, tier_named, token_count
from tollgate.providers.sse import SseParser
from tollgate.providers.translation.answer import AnswerReader, Choice

_FILTERED = (
    *("SAFETY", "RECITATION", "LANGUAGE", "BLOCKLIST", "PROHIBITED_CONTENT", "SPII"),
    *("IMAGE_SAFETY", "IMAGE_PROHIBITED_CONTENT", "IMAGE_RECITATION", "MODEL_ARMOR"),
)
_FINISH_REASONS = {
    "STOP": "stop",
    "MAX_TOKENS": "length",
    "CONTINUATION": "length",
    **dict.fromkeys(_FILTERED, "content_filter"),
}
_OUTPUT_COUNTS = ("candidatesTokenCount", "thoughtsTokenCount")


class ContentReader(AnswerReader):
    def __init__(self, target: Target, answers_by_tool: bool) -> None:
        super().__init__(target, answers_by_tool)
        self._events = SseParser()
        self._blocks = count()
        self._queries: set[str] = set()
        self._finish_reasons: dict[int, str] = {}

    def read_whole(self, reply: Json) -> None:
        self._read(reply)
        self._finish()

    def feed(self, received: bytes) -> Iterator[Json]:
        for data in self._events.feed(received):
            if data:
                self._read(from_json(data))
                yield from self.chunks()

    def flush(self) -> Iterator[Json]:
        """Gemini has no closing event, and can send more after a finish reason."""
        self._finish()
        return self.chunks()

    def _finish(self) -> None:
        for index, reason in self._finish_reasons.items():
            self.choice(index).finish(reason)

    def _read(self, reply: Json) -> None:
        raise_for_error(reply)
        self.id = reply.get("responseId") or self.id
        self.model = reply.get("modelVersion") or self.model
        for candidate in reply.get("candidates", ()):
            self._queries.update(candidate.get("groundingMetadata", {}).get("webSearchQueries", ()))
        usage = read_usage(reply.get("usageMetadata"), len(self._queries))
        if usage and not (usage.is_zero and self.usage):
            self.usage = usage
        if reply.get("promptFeedback", {}).get("blockReason"):
            self._finish_reasons[0] = "content_filter"
        for candidate in reply.get("candidates", ()):
            index = candidate.get("index", 0)
            for part in candidate.get("content", {}).get("parts", ()):
                self._read_part(self.choice(index), part)
            if reason := candidate.get("finishReason"):
                if reason not in _FINISH_REASONS:  # MALFORMED_FUNCTION_CALL and the like
                    raise Refusal(500, f"the answer ended with {reason}")
                self._finish_reasons[index] = _FINISH_REASONS[reason]

    def _read_part(self, choice: Choice, part: Json) -> None:
        call = part.get("functionCall")
        call_id = (call.get("id") or f"call_{uuid.uuid4().hex[:24]}") if call else None
        if signature := part.get("thoughtSignature"):
            choice.encrypted_thought(signature, call_id)
        if call and call_id:
            block = next(self._blocks)
            choice.start_call(block, call_id, call["name"])
            choice.arguments(block, to_json(call.get("args") or {}).decode())
        elif part.get("thought"):
            choice.thought(part.get("text", ""))
        elif image := part.get("inlineData"):
            choice.image(f"data:{image['mimeType']};base64,{image['data']}")
        else:
            choice.text(part.get("text", ""))


def read_usage(counts: Json | None, searches: int = 0) -> Usage | None:
    # Gemini leaves out a count of zero.
    given = [name for name in _OUTPUT_COUNTS if isinstance(counts, dict) and name in counts]
    if counts is None or not is_billable(counts, "promptTokenCount", *given):
        return None
    prompt = token_count(counts, "promptTokenCount")
    thoughts = token_count(counts, "thoughtsTokenCount")
    heard = _audio(counts, "promptTokensDetails") - _audio(counts, "cacheTokensDetails")
    return Usage(
        input_tokens=prompt + token_count(counts, "toolUsePromptTokenCount"),
        output_tokens=token_count(counts, "candidatesTokenCount") + thoughts,
        cache_read_tokens=token_count(counts, "cachedContentTokenCount"),
        reasoning_tokens=thoughts,
        audio_input_tokens=max(0, heard),
        audio_output_tokens=_audio(counts, "candidatesTokensDetails"),
        searches=searches,
        service_tier=tier_named(counts.get("serviceTier")),
    )


def _audio(counts: Json, name: str) -> int:
    kinds = counts.get(name) or ()
    return sum(token_count(kind, "tokenCount") for kind in kinds if kind.get("modality") == "AUDIO")
