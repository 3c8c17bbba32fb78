"""Mends the points at which compatible vendors stray from OpenAI's schema, and keeps the rest."""

import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.providers.adapter import StreamReader
from tollgate.providers.failures import BrokenReply, Refusal, raise_for_error
from tollgate.providers.model import Reply, Usage
from tollgate.providers.sse import SseParser

_SERVICE_TIERS = {None, "auto", "default", "flex", "scale", "priority", "fast"}
_FINISH_REASONS = {
    **{same: same for same in ("length", "tool_calls", "content_filter", "function_call")},
    "model_length": "length",
    "max_tokens": "length",
}
_FAILED = ("error", "abort", "insufficient_system_resource")


def read_completion(reply: Json, model: str) -> Reply:
    raise_for_error(reply)
    if not reply["choices"]:
        raise BrokenReply("answered without any choice")
    _mend_envelope(reply, _envelope("chat.completion", model))
    for index, choice in enumerate(reply["choices"]):
        choice.setdefault("index", index)
        choice.setdefault("logprobs", None)
        choice["finish_reason"] = _finish_reason(choice)
        message = choice["message"]
        _mend_whole_message(message)
        choice["message"] = {"role": "assistant", "content": None, "refusal": None} | message
    usage = Usage.from_openai(reply.pop("usage", None))
    if usage:
        reply["usage"] = usage.to_openai()
    return Reply(reply, usage)


@dataclass(slots=True)
class _Progress:
    """What one choice of a stream has said so far."""

    finished: bool = False
    annotations: int = 0
    call_ids: dict[int, str] = field(default_factory=dict)

    def mend_call(self, call: Json) -> None:
        """Some vendors leave the index out, and some repeat the id and name in every fragment."""
        call_id, latest = call.get("id"), len(self.call_ids) - 1
        if "index" not in call:
            is_new = call_id and call_id != self.call_ids.get(latest)
            call["index"] = latest + 1 if is_new else latest
        if call_id and self.call_ids.get(call["index"]) == call_id:
            del call["id"]
            call.get("function", {}).pop("name", None)
        elif call_id:
            self.call_ids[call["index"]] = call_id


class ChunkReader(StreamReader):
    def __init__(self, model: str) -> None:
        self._events = SseParser()
        self._envelope = _envelope("chat.completion.chunk", model)
        self._choices: dict[int, _Progress] = {}

    @property
    def complete(self) -> bool:
        return bool(self._choices) and all(choice.finished for choice in self._choices.values())

    def feed(self, received: bytes) -> Iterator[Json]:
        for data in self._events.feed(received):
            if data.startswith(b"[DONE]"):
                self.ended = True
                return
            if data and (chunk := self._read(from_json(data, allow_inf_nan=False))):
                yield chunk

    def _read(self, chunk: Json) -> Json | None:
        usage = chunk.pop("usage", None)
        if "x_groq" in chunk:
            usage = (chunk["x_groq"] or {}).pop("usage", None) or usage
        if usage:
            self.usage = Usage.from_openai(usage) or self.usage
        raise_for_error(chunk)
        if not chunk.get("choices"):
            # Azure opens with a nameless chunk of filter results, on which SDK helpers fail.
            if usage or not chunk.get("id"):
                return None
            chunk["choices"] = []
        _mend_envelope(chunk, self._envelope)
        for choice in chunk["choices"]:
            self._mend_choice(choice)
        return chunk

    def _mend_choice(self, choice: Json) -> None:
        index = choice.setdefault("index", 0)
        delta = choice["delta"] = choice.get("delta") or {}
        _mend_message(delta)
        # SDK helpers join the strings of all deltas, and merge lists by each item's index.
        if index in self._choices:
            delta.pop("role", None)
        else:
            delta["role"] = "assistant"
            self._choices[index] = _Progress()
        progress = self._choices[index]
        for call in delta.get("tool_calls", ()):
            progress.mend_call(call)
        for annotation in delta.get("annotations") or ():
            annotation.setdefault("index", progress.annotations)
            progress.annotations += 1
        if choice.get("finish_reason") and not progress.finished:
            choice["finish_reason"] = _finish_reason(choice)
            progress.finished = True
        else:
            choice["finish_reason"] = None


def _envelope(kind: str, model: str) -> Json:
    name = f"chatcmpl-{uuid.uuid4().hex}"
    return {"id": name, "object": kind, "created": int(time.time()), "model": model}


def _mend_envelope(reply: Json, defaults: Json) -> None:
    for name, default in defaults.items():
        if not reply.get(name):
            reply[name] = default
    if reply.get("service_tier") not in _SERVICE_TIERS:
        del reply["service_tier"]
    if reply.get("system_fingerprint", "") is None:
        del reply["system_fingerprint"]


def _mend_whole_message(message: Json) -> None:
    _mend_message(message)
    for call in message.get("tool_calls", ()):
        if "function" in call and not call["function"].get("arguments"):
            call["function"]["arguments"] = "{}"
    # OpenAI's list holds only citations. OpenRouter also puts parsed files there.
    for annotation in message.pop("annotations", None) or ():
        name = "annotations" if "url_citation" in annotation else "provider_annotations"
        message.setdefault(name, []).append(annotation)


def _mend_message(message: Json) -> None:
    if "tool_calls" in message:
        if not message["tool_calls"]:
            del message["tool_calls"]
        else:
            message.pop("function_call", None)  # llama.cpp repeats each call in the old form.
        for call in message.get("tool_calls", ()):
            if call.get("id") and "function" in call:
                call.setdefault("type", "function")
    if isinstance(parts := message.get("content"), list):  # Mistral's reasoning models
        message["content"] = _text(parts)
        if thought := "".join(_text(part.get("thinking", [])) for part in parts):
            message["reasoning_content"] = thought


def _text(parts: list[Json]) -> str:
    return "".join(part.get("text", "") for part in parts)


def _finish_reason(choice: Json) -> str:
    reason = choice.get("finish_reason") or "stop"
    if reason in _FAILED:
        raise Refusal(500, choice.get("error") or f"the answer ended with '{reason}'")
    return _FINISH_REASONS.get(reason, "stop")
