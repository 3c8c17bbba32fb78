"""Makes a conversation that was begun on any model acceptable to this one.

Each tool call is followed at once by its result, under an id that the model takes. Signed
reasoning that rode in a call's id moves to `reasoning_details`.
"""

from dataclasses import dataclass, field
from typing import Any

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.providers import signatures
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.arguments import arguments_in
from tollgate.providers.fitting.call_ids import CallNames
from tollgate.providers.fitting.tools import tool_name
from tollgate.providers.profiles.profile import Profile

NO_RESULT = "The tool call was not completed, and has no result."
STRAY_RESULT = "The result of an earlier tool call:"
_REASONING_PARTS = ("thinking", "redacted_thinking", "reasoning", "reasoning_content")
_MEDIA = ("image_url", "file", "input_audio")


@dataclass(slots=True)
class _Step:
    """An assistant's message with tool calls, and the results that have come."""

    message: Json
    waiting: dict[str, list[str]] = field(default_factory=dict)
    """For each id as the caller gave it, the ids under which its calls are sent."""
    results: list[Json] = field(default_factory=list)


def mend_history(messages: list[Any], profile: Profile, adjustments: Adjustments) -> list[Any]:
    """What is malformed beyond repair is left for a later 422 or 400."""
    history = _History(profile, adjustments)
    for message in messages:
        history.read(message)
    return history.finish()


class _History:
    def __init__(self, profile: Profile, adjustments: Adjustments) -> None:
        self._profile = profile
        self._adjustments = adjustments
        self._ids = CallNames(profile.call_ids)
        self._entries: list[Any] = []
        self._step_of: dict[str, _Step] = {}

    def read(self, message: Any) -> None:
        role = message.get("role") if isinstance(message, dict) else None
        if role == "assistant" and isinstance(message.get("content"), list):
            message = message | {"content": self._spoken(message)}
        if role == "tool":
            self._read_result(message)
        elif role != "assistant":
            self._entries.append(message)
        elif _has_calls(message):
            self._read_step(message)
        elif message.get("tool_calls") not in (None, []):
            self._entries.append(message)
        elif any(message.get(name) for name in ("content", "refusal", "audio", "function_call")):
            self._entries.append({k: v for k, v in message.items() if k != "tool_calls"})

    def finish(self) -> list[Any]:
        messages = []
        for entry in self._entries:
            if isinstance(entry, _Step):
                messages += [entry.message, *self._results(entry)]
            else:
                messages.append(entry)
        return messages

    def _spoken(self, message: Json) -> list[Any] | None:
        """LangChain keeps another API's reasoning, and copies of the calls, among the parts."""
        parts: list[Any] = message["content"]
        if self._profile.vendor in ("mistral", "other"):
            return parts
        unspoken = (*_REASONING_PARTS, *(("tool_use",) if _has_calls(message) else ()))
        return [p for p in parts if not (isinstance(p, dict) and p.get("type") in unspoken)] or None

    def _read_step(self, message: Json) -> None:
        step, calls, carried = _Step(message), [], []
        sent_ids: dict[str, str] = {}
        for index, call in enumerate(message["tool_calls"]):
            signed = call.get("id") or ""
            given = signatures.plain_id(signed)
            if given != signed:
                carried += [{"after_calls": index} | d for d in signatures.details_in_id(signed)]
            sent = sent_ids[given] = self._ids.next(given)
            step.waiting.setdefault(given, []).append(sent)
            self._step_of[given] = step
            calls.append(self._call(call) | {"id": sent})
        step.message = message | {"tool_calls": calls}
        # The field also holds what came after the last call, but a client may have left it out.
        stated = signatures.details_in_message(message)
        is_whole = len(stated) >= len(carried) and all("after_calls" in each for each in stated)
        if details := stated if is_whole or not carried else carried:
            step.message["reasoning_details"] = [
                each | {"id": sent_ids.get(str(each["id"]), each["id"])} if "id" in each else each
                for each in details
            ]
        self._entries.append(step)

    def _call(self, call: Json) -> Json:
        function = call.get("function")
        if not (isinstance(function, dict) and isinstance(name := function.get("name"), str)):
            return call
        mended = {
            "name": tool_name(self._profile, name or "unnamed"),
            "arguments": whole_arguments(function.get("arguments"), self._adjustments),
        }
        return call | {"type": "function", "function": function | mended}

    def _read_result(self, message: Json) -> None:
        given = signatures.plain_id(str(message.get("tool_call_id") or ""))
        content = message.get("content")
        if not isinstance(content, str | list):
            content = "" if content is None else to_json(content).decode()
        if (step := self._step_of.get(given)) and step.waiting[given]:
            call_id = step.waiting[given].pop(0)
            step.results.append(message | {"tool_call_id": call_id, "content": content})
            return
        self._adjustments.note("messages")
        if isinstance(content, str):
            self._entries.append({"role": "user", "content": f"{STRAY_RESULT}\n{content}"})
        else:
            self._entries.append({"role": "user", "content": [text_part(STRAY_RESULT), *content]})

    def _results(self, step: _Step) -> list[Json]:
        results = step.results
        for call_id in (each for waiting in step.waiting.values() for each in waiting):
            self._adjustments.note("messages")
            results.append({"role": "tool", "tool_call_id": call_id, "content": NO_RESULT})
        return results if self._profile.media_in_results else _media_moved_out(results)


def whole_arguments(given: object, adjustments: Adjustments, name: str = "messages") -> str:
    """A JSON object. Of arguments that were cut off, it holds as much as can be read."""
    written = given if isinstance(given, str) else to_json(given or {}).decode()
    if not written.strip():
        return "{}"
    if arguments_in(written) is not None:
        return written
    adjustments.note(name)
    begun = arguments_in(written, partial="trailing-strings")
    return to_json({"arguments": written} if begun is None else begun).decode()


def text_part(text: str) -> Json:
    return {"type": "text", "text": text}


def _has_calls(message: Json) -> bool:
    calls = message.get("tool_calls")
    if not (calls and isinstance(calls, list)):
        return False
    return all(isinstance(call, dict) and isinstance(call.get("id") or "", str) for call in calls)


def _media_moved_out(results: list[Json]) -> list[Json]:
    """Into a user's message that follows them, which is where every model can read them."""
    media: list[Json] = []
    for result in results:
        parts = result["content"]
        if isinstance(parts, list) and (found := list(filter(_is_media, parts))):
            media += found
            rest = [part for part in parts if not _is_media(part)]
            result["content"] = rest or "The result is attached to the next message."
    shown = {"role": "user", "content": [text_part("The tool results' attachments:"), *media]}
    return [*results, shown] if media else results


def _is_media(part: object) -> bool:
    return isinstance(part, dict) and part.get("type") in _MEDIA
