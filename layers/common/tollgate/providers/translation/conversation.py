"""OpenAI's messages, once fitted, regrouped the way other protocols want them.

The opening instructions stand apart, turns alternate and start with the user's, and all the
results of one turn's tool calls open the next turn.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers import signatures
from tollgate.providers.arguments import arguments_in
from tollgate.providers.cache_points import Lifetime, lifetime_at
from tollgate.providers.parameters import expect, optional, required
from tollgate.providers.profiles.profile import Profile
from tollgate.providers.translation.content import Content, Text, read_content, read_text

_FILLER = Text(".")  # Stands in where a provider needs a user turn and the caller gave none.
_MOST_THOUGHTS = 64  # In one message. Each one costs a pass over its text.
Role = Literal["user", "assistant", "system"]


@dataclass(frozen=True, slots=True)
class Reasoning:
    """The model's own signed reasoning. `text` is None if the provider encrypted it."""

    signature: str
    text: str | None = None
    call_id: str | None = None
    prefix: str | None = None
    """A digest of all that came before it, if its model binds it to that."""


@dataclass(frozen=True, slots=True)
class Call:
    id: str
    name: str
    arguments: Json
    cached: Lifetime | None = None


@dataclass(frozen=True, slots=True)
class Result:
    call: Call
    content: list[Content]
    cached: Lifetime | None = None
    failed: bool = False


Part = Content | Reasoning | Call | Result


@dataclass(slots=True)
class Turn:
    role: Role
    parts: list[Part]


@dataclass(slots=True)
class Conversation:
    system: list[Text] = field(default_factory=list)
    turns: list[Turn] = field(default_factory=list)


def read_conversation(body: Json, protocol: str, profile: Profile | None = None) -> Conversation:
    messages = required(body, "messages", list)
    if not messages:
        raise Invalid("messages", "'messages' must hold at least one message.")
    reader = _Reader(protocol, profile or Profile())
    for index, message in enumerate(messages):
        param = f"messages[{index}]"
        reader.read(expect(message, dict, param), param)
    return reader.finish()


class _Reader:
    def __init__(self, protocol: str, profile: Profile) -> None:
        self._protocol = protocol
        self._profile = profile
        self._conversation = Conversation()
        self._calls: dict[str, Call] = {}

    def read(self, message: Json, param: str) -> None:
        role, lifetime = message.get("role"), lifetime_at(message)
        if role in ("system", "developer"):
            texts = read_text(message.get("content"), f"{param}.content")
            texts = [text for text in texts if text.text.strip()]
            if texts and lifetime:
                texts[-1] = replace(texts[-1], cached=lifetime)
            if not self._conversation.turns:
                self._conversation.system += texts
            elif texts:
                self._turn("system").extend(texts)
        elif role == "user":
            self._turn("user").extend(_marked([*_user_parts(message, param)], lifetime))
        elif role == "tool":
            self._turn("user").append(self._result(message, param))
        elif role != "assistant":
            roles = "system, developer, user, assistant or tool"
            raise Invalid(f"{param}.role", f"'{param}.role' must be {roles}.")
        elif parts := self._assistant_parts(message, param):
            self._turn("assistant").extend(_marked(parts, lifetime))

    def finish(self) -> Conversation:
        turns = self._conversation.turns
        if not turns or turns[0].role != "user":
            turns.insert(0, Turn("user", []))
        call_order = {call_id: position for position, call_id in enumerate(self._calls)}
        last = len(call_order)
        for turn in turns:
            turn.parts.sort(key=lambda p: call_order[p.call.id] if isinstance(p, Result) else last)
            turn.parts = turn.parts or [_FILLER]
        if turns[-1].role == "assistant" and isinstance(end := turns[-1].parts[-1], Text):
            turns[-1].parts[-1] = replace(end, text=end.text.rstrip())  # Claude insists.
        return self._conversation

    def _turn(self, role: Role) -> list[Part]:
        turns = self._conversation.turns
        if not turns or turns[-1].role != role:
            turns.append(Turn(role, []))
        return turns[-1].parts

    def _assistant_parts(self, message: Json, param: str) -> list[Part]:
        for name in ("function_call", "audio"):
            if message.get(name):
                problem = f"The {self._protocol} protocol does not support '{name}'."
                raise Invalid(f"{param}.{name}", problem)
        texts = read_text(message.get("content") or message.get("refusal"), f"{param}.content")
        given = optional(message, "tool_calls", list, param) or []
        calls = [_read_call(call, f"{param}.tool_calls[{at}]") for at, call in enumerate(given)]
        self._calls |= {call.id: call for call in calls}
        said = _InOrder(texts, calls)
        for detail in signatures.details_in_message(message)[:_MOST_THOUGHTS]:
            # Another model's signatures mean nothing to this one.
            is_own = signatures.is_for(detail, self._protocol, self._profile)
            if is_own and (reasoning := _read_reasoning(detail)):
                said.add(reasoning, detail)
        parts = said.finish()
        return parts if any(not isinstance(part, Reasoning) for part in parts) else []

    def _result(self, message: Json, param: str) -> Result:
        call = self._calls.get(required(message, "tool_call_id", str, param))
        if call is None:
            problem = f"'{param}.tool_call_id' matches no tool call of an earlier message."
            raise Invalid(f"{param}.tool_call_id", problem)
        content = read_content(message.get("content"), f"{param}.content")
        # A cache point belongs on the result, not inside it.
        marks = (lifetime_at(message), *(part.cached for part in content))
        content = [replace(part, cached=None) if part.cached else part for part in content]
        return Result(call, content, next(filter(None, marks), None), bool(message.get("is_error")))


class _InOrder:
    """Puts signed reasoning back among a message's text and calls, where each detail says."""

    def __init__(self, texts: list[Text], calls: list[Call]) -> None:
        self._texts, self._calls = texts[::-1], calls
        self._characters = self._call_count = 0
        self._parts: list[Part] = []

    def add(self, reasoning: Reasoning, detail: Json) -> None:
        starts = detail.get("calls_at")
        for index in range(self._call_count, min(_count(detail, "after_calls"), len(self._calls))):
            start = starts[index] if isinstance(starts, list) and index < len(starts) else None
            self._text_up_to(start if isinstance(start, int) else _count(detail, "after_text"))
            self._parts.append(self._calls[index])
            self._call_count += 1
        self._text_up_to(_count(detail, "after_text"))
        self._parts.append(reasoning)

    def finish(self) -> list[Part]:
        parts = [*self._parts, *self._texts[::-1], *self._calls[self._call_count :]]
        return [part for part in parts if not isinstance(part, Text) or part.text.strip()]

    def _text_up_to(self, offset: int) -> None:
        while self._texts and (room := offset - self._characters) > 0:
            text = self._texts.pop()
            if len(text.text) > room:
                self._texts.append(replace(text, text=text.text[room:]))
                text = Text(text.text[:room])
            self._parts.append(text)
            self._characters += len(text.text)


def _count(detail: Json, name: str) -> int:
    return found if isinstance(found := detail.get(name), int) else 0


def _read_reasoning(detail: Json) -> Reasoning | None:
    prefix = found if isinstance(found := detail.get("prefix"), str) else None
    match detail:
        case {"signature": str(signature), "text": str(text)} if signature:
            return Reasoning(signature, text, prefix=prefix)
        case {"data": str(data), "id": str(call_id)}:
            return Reasoning(data, call_id=call_id)
        case {"data": str(data)}:
            return Reasoning(data, prefix=prefix)
    return None


def _marked(parts: list[Part], lifetime: Lifetime | None) -> list[Part]:
    """A message's cache point goes on its last part that can hold one."""
    for index in reversed(range(len(parts) if lifetime else 0)):
        if not isinstance(part := parts[index], Reasoning):
            parts[index] = replace(part, cached=lifetime)
            break
    return parts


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
    name = required(function, "name", str, within)
    arguments = arguments_in(required(function, "arguments", str, within))
    if arguments is None:
        raise Invalid(f"{within}.arguments", f"'{within}.arguments' must hold a JSON object.")
    return Call(required(call, "id", str, param), name, arguments, lifetime_at(call))
