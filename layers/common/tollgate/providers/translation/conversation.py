"""OpenAI's messages, regrouped the way other protocols want them.

Instructions stand apart, turns alternate and start with the user's, and all the results of
one turn's tool calls open the next turn.
"""

import hashlib
import re
from dataclasses import dataclass, field, replace
from typing import Literal

from pydantic_core import from_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers import signatures
from tollgate.providers.parameters import expect, optional, required
from tollgate.providers.translation.content import Content, Text, read_content, read_text

_PORTABLE_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
_FILLER = Text(".")  # Stands in where a provider needs a user turn and the caller gave none.


@dataclass(frozen=True, slots=True)
class Reasoning:
    """The model's own signed reasoning. `text` is None if the provider encrypted it."""

    signature: str
    text: str | None = None
    call_id: str | None = None


@dataclass(frozen=True, slots=True)
class Call:
    id: str
    name: str
    arguments: Json


@dataclass(frozen=True, slots=True)
class Result:
    call: Call
    content: list[Content]


Part = Content | Reasoning | Call | Result


@dataclass(slots=True)
class Turn:
    role: Literal["user", "assistant"]
    parts: list[Part]


@dataclass(slots=True)
class Conversation:
    system: list[Text] = field(default_factory=list)
    turns: list[Turn] = field(default_factory=list)


def read_conversation(body: Json, protocol: str) -> Conversation:
    messages = required(body, "messages", list)
    if not messages:
        raise Invalid("messages", "'messages' must hold at least one message.")
    reader = _Reader(protocol)
    for index, message in enumerate(messages):
        param = f"messages[{index}]"
        reader.read(expect(message, dict, param), param)
    return reader.finish()


class _Reader:
    def __init__(self, protocol: str) -> None:
        self._protocol = protocol
        self._conversation = Conversation(turns=[Turn("user", [])])
        self._calls: dict[str, Call] = {}

    def read(self, message: Json, param: str) -> None:
        role, content = message.get("role"), message.get("content")
        if role in ("system", "developer"):
            self._conversation.system += read_text(content, f"{param}.content")
        elif role == "user":
            self._turn("user").extend(_user_parts(message, param))
        elif role == "tool":
            self._turn("user").append(self._result(message, param))
        elif role != "assistant":
            roles = "system, developer, user, assistant or tool"
            raise Invalid(f"{param}.role", f"'{param}.role' must be {roles}.")
        elif parts := self._assistant_parts(message, param):
            self._turn("assistant").extend(parts)

    def finish(self) -> Conversation:
        call_order = {call.id: position for position, call in enumerate(self._calls.values())}
        last = len(call_order)
        for turn in self._conversation.turns:
            turn.parts.sort(key=lambda p: call_order[p.call.id] if isinstance(p, Result) else last)
            turn.parts = turn.parts or [_FILLER]
        return self._conversation

    def _turn(self, role: Literal["user", "assistant"]) -> list[Part]:
        turns = self._conversation.turns
        if turns[-1].role != role:
            turns.append(Turn(role, []))
        return turns[-1].parts

    def _assistant_parts(self, message: Json, param: str) -> list[Part]:
        for name in ("function_call", "audio"):
            if message.get(name):
                problem = f"The {self._protocol} protocol does not support '{name}'."
                raise Invalid(f"{param}.{name}", problem)
        content = message.get("content") or message.get("refusal")
        parts: list[Part] = [*read_text(content, f"{param}.content")]
        opening: list[Json] = []
        for index, given in enumerate(optional(message, "tool_calls", list, param) or []):
            call = _read_call(given, f"{param}.tool_calls[{index}]")
            self._calls[call.id] = call
            details = signatures.details_in_id(given["id"])
            if index == 0:
                opening = details
            else:
                parts += self._reasoning(details)
            parts.append(call)
        if not opening and not any(isinstance(part, Reasoning) for part in parts):
            opening = signatures.details_in_message(message)
        return [*self._reasoning(opening), *parts] if parts else []

    def _reasoning(self, details: list[Json]) -> list[Reasoning]:
        """Another protocol's signatures mean nothing to this one, and are left out."""
        found = []
        for detail in details:
            if detail["format"] != self._protocol:
                continue
            match detail:
                case {"signature": str(signature), "text": str(text)}:
                    found.append(Reasoning(signature, text))
                case {"data": str(data), "id": str(call_id)}:
                    found.append(Reasoning(data, call_id=_portable_id(call_id)))
                case {"data": str(data)}:
                    found.append(Reasoning(data))
        return found

    def _result(self, message: Json, param: str) -> Result:
        call = self._calls.get(_portable_id(required(message, "tool_call_id", str, param)))
        if call is None:
            problem = f"'{param}.tool_call_id' matches no tool call of an earlier message."
            raise Invalid(f"{param}.tool_call_id", problem)
        return Result(call, read_content(message.get("content"), f"{param}.content"))


def _user_parts(message: Json, param: str) -> list[Content]:
    parts = read_content(message.get("content"), f"{param}.content")
    name = optional(message, "name", str, param)
    if not name:
        return parts
    if parts and isinstance(first := parts[0], Text):
        return [replace(first, text=f"{name}: {first.text}"), *parts[1:]]
    return [Text(f"{name}:"), *parts]


def _read_call(given: object, param: str) -> Call:
    call = expect(given, dict, param)
    function, within = required(call, "function", dict, param), f"{param}.function"
    try:
        written = optional(function, "arguments", str, within) or "{}"
        arguments = from_json(written, allow_inf_nan=False)
    except ValueError:
        arguments = None
    if not isinstance(arguments, dict):
        raise Invalid(f"{within}.arguments", f"'{within}.arguments' must hold a JSON object.")
    call_id = _portable_id(required(call, "id", str, param))
    return Call(call_id, required(function, "name", str, within), arguments)


def _portable_id(given: str) -> str:
    """Some vendors make ids, such as `functions.lookup:0`, that others refuse."""
    call_id = signatures.plain_id(given)
    if _PORTABLE_ID.fullmatch(call_id):
        return call_id
    return "call_" + hashlib.sha256(call_id.encode(errors="replace")).hexdigest()[:24]
