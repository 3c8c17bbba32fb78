"""Does to an answer what the model could not be asked to do. Most calls need none of it."""

from collections import defaultdict
from collections.abc import Iterator

from tollgate.base.types import Json
from tollgate.providers.adapter import StreamReader
from tollgate.providers.model import Trim


def trim_completion(completion: Json, trim: Trim) -> None:
    for choice in completion["choices"]:
        _Choice(trim).apply(choice, choice["message"])


class TrimmedReader(StreamReader):
    def __init__(self, reader: StreamReader, trim: Trim) -> None:
        self._reader = reader
        self._choices: dict[int, _Choice] = defaultdict(lambda: _Choice(trim))

    @property
    def complete(self) -> bool:
        return self._reader.complete

    def feed(self, received: bytes) -> Iterator[Json]:
        return self._trimmed(self._reader.feed(received))

    def flush(self) -> Iterator[Json]:
        return self._trimmed(self._reader.flush())

    def _trimmed(self, chunks: Iterator[Json]) -> Iterator[Json]:
        try:
            for chunk in chunks:
                for choice in chunk["choices"]:
                    self._choices[choice["index"]].apply(choice, choice["delta"])
                yield chunk
        finally:
            self.usage, self.ended = self._reader.usage, self._reader.ended


class _Choice:
    def __init__(self, trim: Trim) -> None:
        self._trim = trim
        self._held = ""
        self._has_stopped = False
        self._has_called = False

    def apply(self, choice: Json, said: Json) -> None:
        """`said` is the whole message, or a delta."""
        is_last = bool(choice.get("finish_reason"))
        if self._has_stopped:
            said.clear()
        elif self._trim.stops and (said.get("content") or (is_last and self._held)):
            said["content"] = self._text(said.get("content") or "", is_last)
        if (calls := said.pop("tool_calls", None)) and not self._has_stopped:
            self._keep_calls(said, calls)
        if self._trim.one_call:
            # What was thought after the first call leads up to calls that are left out.
            details = said.pop("reasoning_details", None) or ()
            if kept := [detail for detail in details if not detail.get("after_calls")]:
                said["reasoning_details"] = kept
        if is_last and self._has_stopped:
            choice["finish_reason"] = "tool_calls" if self._has_called else "stop"

    def _text(self, more: str, is_last: bool) -> str:
        """The end is held back for as long as it may be the start of a stop sequence."""
        text, self._held = self._held + more, ""
        if found := [at for stop in self._trim.stops if (at := text.find(stop)) >= 0]:
            self._has_stopped = True
            return text[: min(found)]
        safe = len(text) if is_last else max(0, len(text) + 1 - max(map(len, self._trim.stops)))
        self._held = text[safe:]
        return text[:safe]

    def _keep_calls(self, said: Json, calls: list[Json]) -> None:
        if self._trim.one_call:
            calls = [call for place, call in enumerate(calls) if call.get("index", place) == 0]
        for function in (call.get("function") or {} for call in calls):
            if function.get("name") in self._trim.names:
                function["name"] = self._trim.names[function["name"]]
        if calls:
            said["tool_calls"], self._has_called = calls, True
