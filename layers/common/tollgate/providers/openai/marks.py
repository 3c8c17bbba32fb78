"""Puts a chat or Responses request's cache points into the one form that the server reads."""

from typing import Any

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.cache_points import (
    MARKS,
    Lifetime,
    cache_control,
    is_bare_mark,
    lifetime_at,
    longest_lifetime,
)
from tollgate.providers.profiles.profile import Profile

_BREAKPOINT = "prompt_cache_breakpoint"


def fit_marks(request: Json, profile: Profile, adjustments: Adjustments) -> None:
    """Changes the request, but nothing inside it that it shares with the caller's."""
    if profile.cache_points == "as_sent" or not longest_lifetime(request):
        return
    marks = _Marks(profile, adjustments)
    for name in ("messages", "input"):
        if isinstance(request.get(name), list):
            request[name] = [marks.message(each, name == "input") for each in request[name]]
    if isinstance(request.get("tools"), list):
        request["tools"] = list(map(marks.beside_content, request["tools"]))
    whole = marks.beside_content(request)
    request.clear()
    request.update(whole)


class _Marks:
    def __init__(self, profile: Profile, adjustments: Adjustments) -> None:
        self._form = profile.cache_points
        self._adjustments = adjustments

    def message(self, given: Any, is_item: bool) -> Any:
        if not isinstance(given, dict):
            return given
        name = "output" if is_item and "output" in given else "content"
        message, content, lifetime = _unmarked(given), given.get(name), lifetime_at(given)
        if is_item and given.get("role") == "assistant" and self._form == "breakpoint":
            # The Responses API has no point on what the model said.
            parts = (
                [self.beside_content(part) for part in content] if type(content) is list else None
            )
            return message | ({name: parts} if parts else {})
        if isinstance(calls := given.get("tool_calls"), list):
            message["tool_calls"] = list(map(self.beside_content, calls))
        if lifetime and content and isinstance(content, str) and self._form != "none":
            content = [{"type": "input_text" if is_item else "text", "text": content}]
        if not (content and isinstance(content, list)):
            return self.beside_content(message | cache_control(lifetime))
        parts = []
        for part in [*content, cache_control(lifetime)] if lifetime else content:
            if not is_bare_mark(part):
                parts.append(self._part(part))
            elif parts and isinstance(parts[-1], dict):
                parts[-1] = parts[-1] | self._mark(lifetime_at(part))
        return message | {name: parts}

    def beside_content(self, holder: Any) -> Any:
        """A tool, a call or the request. OpenAI has no point there, but sets one itself."""
        if not isinstance(holder, dict):
            return holder
        lifetime, holder = lifetime_at(holder), _unmarked(holder)
        if isinstance(function := holder.get("function"), dict):
            lifetime, holder["function"] = lifetime or lifetime_at(function), _unmarked(function)
        return holder if self._form == "breakpoint" else holder | self._mark(lifetime)

    def _part(self, part: Any) -> Any:
        if not isinstance(part, dict):
            return part
        if self._form == "breakpoint" and part.get(_BREAKPOINT):
            return _unmarked(part) | {_BREAKPOINT: part[_BREAKPOINT]}
        return _unmarked(part) | self._mark(lifetime_at(part))

    def _mark(self, lifetime: Lifetime | None) -> Json:
        if not lifetime:
            return {}
        if self._form == "none":
            self._adjustments.note("cache_control")
            return {}
        is_openais = self._form == "breakpoint"
        return {_BREAKPOINT: {"mode": "explicit"}} if is_openais else cache_control(lifetime)


def _unmarked(holder: Json) -> Json:
    return {name: value for name, value in holder.items() if name not in MARKS}
