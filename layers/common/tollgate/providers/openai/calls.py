"""Puts a compatible server's tool calls into the shape that the SDKs' stream helpers need."""

import uuid
from dataclasses import dataclass

from pydantic_core import to_json

from tollgate.base.types import Json


def mend_whole_call(call: Json) -> None:
    call.pop("index", None)
    call["id"] = call.get("id") or _new_id()
    if function := call.get("function"):
        call["type"] = "function"
        function["arguments"] = _written(function.get("arguments")) or "{}"


@dataclass(slots=True)
class _Call:
    index: int
    given_id: object
    name: str = ""
    has_arguments: bool = False


class StreamedCalls:
    """One choice's calls: numbered from 0, each named once, and none without arguments."""

    def __init__(self) -> None:
        self._calls: list[_Call] = []
        self._by_given_index: dict[object, _Call] = {}
        self._held: list[Json] = []

    def __bool__(self) -> bool:
        return bool(self._calls)

    def mend(self, fragments: list[Json], *, is_last: bool) -> list[Json]:
        """A helper parses a call once the next begins, so that waits while one has no arguments."""
        self._held += map(self._fragment, fragments)
        empty = [call for call in self._calls if not call.has_arguments]
        if is_last:
            for call in empty:
                self._held.append({"index": call.index, "function": {"arguments": "{}"}})
                call.has_arguments = True
        through = empty[0].index if empty and not is_last else len(self._calls)
        ready = [part for part in self._held if part["index"] <= through]
        self._held = [part for part in self._held if part["index"] > through]
        return _one_for_each_call(ready) if len(ready) > 1 else ready

    def _fragment(self, part: Json) -> Json:
        given_id, kind = part.pop("id", None), part.pop("type", None)
        function = part.pop("function", None) or {}
        name, arguments = function.get("name") or "", _written(function.get("arguments"))
        call = self._continued(part.get("index"), given_id, name)
        if call is None:
            call = _Call(len(self._calls), given_id)
            self._calls.append(call)
            part |= {"id": given_id or _new_id(), "type": kind or "function"}
        self._by_given_index[part.get("index")] = call
        part["index"] = call.index
        if "custom" in part:
            call.has_arguments = True
            return part
        part["function"] = {"arguments": arguments}
        if name and name != call.name:
            call.name, part["function"]["name"] = name, name
        call.has_arguments = call.has_arguments or bool(arguments.strip())
        return part

    def _continued(self, index: object, given_id: object, name: str) -> _Call | None:
        """Some servers give every call the index 0, or none, and some every fragment a new id."""
        call = self._by_given_index.get(index)
        if call is None:
            is_more = self._calls and index is None and not (given_id or name)
            return self._calls[-1] if is_more else None
        is_another = given_id != call.given_id if given_id else name != call.name and index is None
        return None if name and call.name and is_another else call


def _one_for_each_call(fragments: list[Json]) -> list[Json]:
    merged: dict[int, Json] = {}
    for part in fragments:
        first = merged.setdefault(part["index"], part)
        if first is not part:
            inner = "custom" if "custom" in part else "function"
            joined = first.setdefault(inner, {})
            for name, text in part[inner].items():
                joined[name] = joined.get(name, "") + text
    return [merged[index] for index in sorted(merged)]


def _written(arguments: object) -> str:
    if arguments is None or isinstance(arguments, str):
        return arguments or ""
    return to_json(arguments).decode()


def _new_id() -> str:
    return f"call_{uuid.uuid4().hex[:24]}"
