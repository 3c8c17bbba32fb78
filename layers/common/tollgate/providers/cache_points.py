"""The ways in which clients mark the end of a prefix that the provider should cache."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments

Lifetime = Literal["5m", "1h"]
# Anthropic's and Bedrock's in two spellings each, OpenAI's, and GitHub Copilot's.
MARKS = frozenset(
    ("cache_control", "cacheControl", "cachePoint", "cache_point", "prompt_cache_breakpoint")
) | {"copilot_cache_control"}
_HOLDERS = ("system", "tools", "messages", "input", "content", "output", "tool_calls", "function")
_MOST_POINTS = 4


def lifetime_at(holder: Json) -> Lifetime | None:
    """Of the cache point on this part, message, tool or request. None if it has none."""
    if MARKS.isdisjoint(holder):
        return None
    marks = [mark for name in MARKS if (mark := holder.get(name)) not in (None, False)]
    if any(isinstance(mark, dict) and mark.get("ttl") in ("1h", "12h") for mark in marks):
        return "1h"
    return "5m" if marks else None


def longest_lifetime(body: Json) -> Lifetime | None:
    """Of all the cache points in a chat, Messages or Responses request."""
    found = lifetimes_in(body)
    return "1h" if "1h" in found else "5m" if "5m" in found else None


def lifetimes_in(body: Json) -> set[Lifetime]:
    return set(filter(None, map(lifetime_at, _holders(body))))


def is_bare_mark(part: Any) -> bool:
    """A part that is nothing but a cache point, as Bedrock has them. It marks the one before."""
    if not isinstance(part, dict) or MARKS.isdisjoint(part):
        return False
    return part.get("type") in (None, *MARKS) and part.keys() <= {*MARKS, "type"}


def cache_control(lifetime: Lifetime | None) -> Json:
    """The field that marks a block for Claude, or nothing."""
    if not lifetime:
        return {}
    return {"cache_control": {"type": "ephemeral"} | ({"ttl": "1h"} if lifetime == "1h" else {})}


def within_limits(
    asked: Sequence[Lifetime], longest: str, adjustments: Adjustments
) -> list[Lifetime | None]:
    """Claude takes four points, and none that outlives one before it. None stands for no point.

    The first, which is the one that conversations share, and the latest are kept. Giving an
    earlier point the longer life costs nothing: its tokens are within the later one's.
    """
    fitted: list[Lifetime | None] = [None] * len(asked)
    if longest != "none":
        lifetime: Lifetime = "5m"
        for place in reversed(range(len(asked))):
            lifetime = "1h" if asked[place] == longest == "1h" else lifetime
            if place == 0 or place > len(asked) - _MOST_POINTS:
                fitted[place] = lifetime
    if fitted != list(asked):
        adjustments.note("cache_control")
    return fitted


def _holders(body: Json) -> Iterator[Json]:
    waiting: list[object] = [body]
    while waiting:
        if isinstance(found := waiting.pop(), list):
            waiting += found
        elif isinstance(found, dict):
            yield found
            waiting += [found[name] for name in _HOLDERS if name in found]
