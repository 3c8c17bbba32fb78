"""The ways in which clients mark the end of a prefix that the provider should cache."""

from collections.abc import Iterator
from typing import Literal

from tollgate.base.types import Json

Lifetime = Literal["5m", "1h"]
# Anthropic's, OpenAI's, Bedrock's in two spellings, and the one for GitHub Copilot's proxy.
MARKS = frozenset(
    ("cache_control", "prompt_cache_breakpoint", "cachePoint", "cache_point", "cacheControl")
) | {"copilot_cache_control"}
_HOLDERS = ("system", "tools", "messages", "input", "content", "output", "tool_calls", "function")


def lifetime_at(holder: Json) -> Lifetime | None:
    """Of the cache point on this part, message, tool or request. None if it has none."""
    if MARKS.isdisjoint(holder):
        return None
    marks = [mark for name in MARKS if (mark := holder.get(name)) not in (None, False)]
    if any(isinstance(mark, dict) and mark.get("ttl") == "1h" for mark in marks):
        return "1h"
    return "5m" if marks else None


def longest_lifetime(body: Json) -> Lifetime | None:
    """Of all the cache points in a chat, Messages or Responses request."""
    found = set(map(lifetime_at, _holders(body)))
    return "1h" if "1h" in found else "5m" if "5m" in found else None


def _holders(body: Json) -> Iterator[Json]:
    waiting: list[object] = [body]
    while waiting:
        if isinstance(found := waiting.pop(), list):
            waiting += found
        elif isinstance(found, dict):
            yield found
            waiting += [found[name] for name in _HOLDERS if name in found]
