"""Mends the points at which compatible vendors stray from OpenAI's schema, and keeps the rest."""

import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.providers.adapter import StreamReader
from tollgate.providers.failures import BrokenReply, Refusal, raise_for_error
from tollgate.providers.model import Reply, Usage, is_billable, token_count
from tollgate.providers.openai.calls import StreamedCalls, mend_whole_call
from tollgate.providers.reported_costs import drop_costs
from tollgate.providers.sse import SseParser

_SERVICE_TIERS = {None, "auto", "default", "flex", "scale", "priority", "fast"}
_FINISH_REASONS = {
    **{same: same for same in ("length", "content_filter", "function_call")},
    "model_length": "length",
    "max_tokens": "length",
}
_FAILED = ("error", "abort", "insufficient_system_resource")


def read_completion(reply: Json, model: str, least_searches: int = 0) -> Reply:
    raise_for_error(reply)
    if not reply["choices"]:
        raise BrokenReply("answered without any choice")
    if failure := next(filter(None, map(_failure, reply["choices"])), None):
        raise failure
    usage = whole_usage(reply, least_searches)
    _mend_envelope(reply, _envelope("chat.completion", model))
    for index, choice in enumerate(reply["choices"]):
        choice.setdefault("index", index)
        choice.setdefault("logprobs", None)
        message = choice["message"]
        _mend_whole_message(message)
        choice["finish_reason"] = _finish_reason(choice, "tool_calls" in message)
        choice["message"] = {"content": None, "refusal": None} | message | {"role": "assistant"}
    reply.pop("usage", None)
    drop_costs(reply)
    if usage:
        reply["usage"] = usage.to_openai()
    return Reply(reply, usage)


def whole_usage(reply: Json, least_searches: int = 0) -> Usage | None:
    """Of a reply that is not streamed, even one that failed."""
    messages = (choice.get("message") or {} for choice in reply.get("choices") or ())
    searches = sum(len(_searches_run(message)) for message in messages)
    return read_usage(reply, reply.get("service_tier"), max(least_searches, searches))


def _searches_run(message: Json) -> set[object]:
    """Groq lists them in the message, each under an index, and not in the usage."""
    tools = message.get("executed_tools") or ()
    return {tool.get("index") for tool in tools if tool.get("type") == "search"}


def read_usage(reply: Json, tier: object, least_searches: int = 0) -> Usage | None:
    """From a whole reply or a chunk. Groq and llama.cpp have places of their own."""
    counts = (reply.get("x_groq") or {}).get("usage") or reply.get("usage")
    if not counts and is_billable(timings := reply.get("timings"), "prompt_n", "predicted_n"):
        cached = token_count(timings, "cache_n")
        counts = {
            "prompt_tokens": token_count(timings, "prompt_n") + cached,
            "completion_tokens": token_count(timings, "predicted_n"),
            "cached_tokens": cached,
        }
    usage = Usage.from_openai(counts, tier)
    if usage and not usage.is_zero and usage.searches < least_searches:
        return replace(usage, searches=least_searches)
    return usage


@dataclass(slots=True)
class _Progress:
    """What one choice of a stream has said so far."""

    finished: bool = False
    annotations: int = 0
    calls: StreamedCalls = field(default_factory=StreamedCalls)


class ChunkReader(StreamReader):
    def __init__(self, model: str, least_searches: int = 0) -> None:
        self._events = SseParser()
        self._envelope = _envelope("chat.completion.chunk", model)
        self._choices: dict[int, _Progress] = {}
        self._least_searches = least_searches
        self._searches: set[object] = set()
        self._tier: object = None
        # Raised at the stream's end, since the usage that is to be charged comes after it.
        self._failure: Refusal | None = None

    @property
    def complete(self) -> bool:
        return bool(self._choices) and all(choice.finished for choice in self._choices.values())

    def feed(self, received: bytes) -> Iterator[Json]:
        for data in self._events.feed(received):
            if data.startswith(b"[DONE]"):
                self.ended = True
                yield from self.flush()
                return
            if data and (chunk := self._read(from_json(data, allow_inf_nan=False))):
                yield chunk

    def flush(self) -> Iterator[Json]:
        if self._failure:
            raise self._failure
        return iter(())

    def _read(self, chunk: Json) -> Json | None:
        self._tier = chunk.get("service_tier") or self._tier
        has_usage = self._count(chunk)
        raise_for_error(chunk)
        # A cost comes with the usage or after the answer, so ordinary chunks are not searched.
        if has_usage or "cost" in chunk or not chunk.get("choices"):
            drop_costs(chunk)
        if not chunk.get("choices"):
            # Azure opens with a nameless chunk of filter results, on which SDK helpers fail.
            if has_usage or not chunk.get("id"):
                return None
            chunk["choices"] = []
        _mend_envelope(chunk, self._envelope)
        for choice in chunk["choices"]:
            self._mend_choice(choice)
        return None if self._failure else chunk

    def _count(self, holder: Json) -> bool:
        if not (holder.get("usage") or holder.get("x_groq") or holder.get("timings")):
            holder.pop("usage", None)
            return False
        usage = read_usage(holder, self._tier, max(self._least_searches, len(self._searches)))
        if usage and not (usage.is_zero and self.usage):
            self.usage = usage
        in_groqs = (holder.get("x_groq") or {}).pop("usage", None)
        return bool(holder.pop("usage", None) or in_groqs)

    def _mend_choice(self, choice: Json) -> None:
        index = choice["index"] = choice.get("index") or 0
        delta = choice["delta"] = choice.get("delta") or {}
        _mend_message(delta)
        if "executed_tools" in delta:
            self._searches |= _searches_run(delta)
        # SDK helpers join the strings of all deltas, and merge lists by each item's index.
        if index in self._choices:
            delta.pop("role", None)
        else:
            delta["role"] = "assistant"
            self._choices[index] = _Progress()
        progress = self._choices[index]
        is_last = bool(choice.get("finish_reason")) and not progress.finished
        has_calls = "tool_calls" in delta or (is_last and progress.calls)
        if has_calls and (
            calls := progress.calls.mend(delta.pop("tool_calls", []), is_last=is_last)
        ):
            delta["tool_calls"] = calls
        for annotation in delta.get("annotations") or ():
            annotation.setdefault("index", progress.annotations)
            progress.annotations += 1
        if is_last:
            self._count(choice)  # Moonshot's place for it.
            self._failure = self._failure or _failure(choice)
            progress.finished = True
        choice["finish_reason"] = _finish_reason(choice, bool(progress.calls)) if is_last else None


def _envelope(kind: str, model: str) -> Json:
    name = f"chatcmpl-{uuid.uuid4().hex}"
    return {"id": name, "object": kind, "created": int(time.time()), "model": model}


def _mend_envelope(reply: Json, defaults: Json) -> None:
    for name, default in defaults.items():
        if not reply.get(name):
            reply[name] = default
    reply["object"] = defaults["object"]  # SDK helpers skip a chunk that calls itself otherwise.
    if reply.get("service_tier") not in _SERVICE_TIERS:
        del reply["service_tier"]
    if reply.get("system_fingerprint", "") is None:
        del reply["system_fingerprint"]


def _mend_whole_message(message: Json) -> None:
    _mend_message(message)
    for call in message.get("tool_calls", ()):
        mend_whole_call(call)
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
    if isinstance(parts := message.get("content"), list):  # Mistral's reasoning models
        message["content"] = _text(parts)
        if thought := "".join(_text(part.get("thinking", [])) for part in parts):
            message["reasoning_content"] = thought


def _text(parts: list[Json]) -> str:
    return "".join(part.get("text", "") for part in parts)


def _failure(choice: Json) -> Refusal | None:
    if (reason := choice.get("finish_reason")) not in _FAILED:
        return None
    return Refusal(500, choice.get("error") or f"the answer ended with '{reason}'")


def _finish_reason(choice: Json, has_calls: bool) -> str:
    """Clients run the calls only at `tool_calls`, and wait for some whenever they see it."""
    reason = str(choice.get("finish_reason")).lower()
    if reason == "function_call" and has_calls:
        return "tool_calls"
    return _FINISH_REASONS.get(reason, "tool_calls" if has_calls else "stop")
