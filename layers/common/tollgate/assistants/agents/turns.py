"""One turn of the model, put together from its stream."""

import secrets

from tollgate.base.types import Json

# The parts of an assistant's message that providers want back with the tool results.
_KEPT = ("content", "reasoning_content", "reasoning_details", "tool_calls")


class StreamedTurn:
    def __init__(self) -> None:
        self.finish_reason = "stop"
        self._texts: dict[str, list[str]] = {"content": [], "reasoning_content": []}
        self._details: list[Json] = []
        self._calls: dict[int, Json] = {}

    def take(self, choice: Json) -> Json:
        """Note a chunk's choice, and give the part of its delta that need not wait for the end."""
        delta = {name: value for name, value in choice["delta"].items() if value and name != "role"}
        self.finish_reason = choice.get("finish_reason") or self.finish_reason
        for name, pieces in self._texts.items():
            if isinstance(delta.get(name), str):
                pieces.append(delta[name])
        self._details += delta.pop("reasoning_details", ())
        for fragment in delta.pop("tool_calls", ()):
            _merge(self._calls.setdefault(fragment.get("index", 0), {}), fragment)
        return delta

    def choice(self) -> Json:
        """As a reply that was not streamed would have had it."""
        message: Json = {name: "".join(pieces) or None for name, pieces in self._texts.items()}
        message |= {"reasoning_details": self._details, "tool_calls": list(self._calls.values())}
        return {"message": as_history(message), "finish_reason": self.finish_reason}


def as_history(message: Json) -> Json:
    kept = {name: message[name] for name in _KEPT if message.get(name)}
    if "tool_calls" in kept:
        kept["tool_calls"] = [_answerable(call) for call in kept["tool_calls"]]
    return {"role": "assistant", "content": None, **kept}


def _answerable(call: Json) -> Json:
    """Some servers leave out the id, or the arguments of a function that takes none."""
    call = {"type": "function", **call, "id": call.get("id") or f"call_{secrets.token_hex(12)}"}
    if function := call.get("function"):
        call["function"] = function | {"arguments": function.get("arguments") or "{}"}
    return call


def _merge(whole: Json, fragment: Json) -> None:
    for name, value in fragment.items():
        if isinstance(value, dict):
            _merge(whole.setdefault(name, {}), value)
        elif name in ("arguments", "input"):
            whole[name] = whole.get(name, "") + (value or "")
        elif value and name != "index":
            whole[name] = value
