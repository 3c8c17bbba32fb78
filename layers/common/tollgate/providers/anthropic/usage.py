"""Anthropic's `usage` object."""

from tollgate.base.types import Json
from tollgate.providers.model import Usage, is_billable, tier_named, token_count


def read_usage(counts: Json | None) -> Usage | None:
    """None if it has no count of the input."""
    if counts is None or not is_billable(counts, "input_tokens"):
        return None
    usage = _tokens(counts)
    # The totals leave out the pass that compacts a long conversation, which is billed too.
    for step in counts.get("iterations") or ():
        if isinstance(step, dict) and step.get("type") == "compaction":
            usage += _tokens(step)
    tier = "fast" if counts.get("speed") == "fast" else tier_named(counts.get("service_tier"))
    searches = token_count(counts, "server_tool_use", "web_search_requests")
    return usage + Usage(searches=searches, service_tier=tier, region=_region(counts))


class RunningUsage:
    """A stream's counts are running totals, and a later event may repeat only some of them."""

    def __init__(self) -> None:
        self._counts: Json = {}

    def after(self, given: Json | None, *needed: str) -> Usage | None:
        """The usage so far, or None if this event lacks one of the `needed` counts."""
        self._counts |= {name: count for name, count in (given or {}).items() if count is not None}
        return read_usage(self._counts) if is_billable(given, *needed) else None


def _region(counts: Json) -> str | None:
    """A workspace can have a region that its requests do not name."""
    region = tier_named(counts.get("inference_geo"))
    return None if region in ("global", "not_available") else region


def _tokens(counts: Json) -> Usage:
    read = token_count(counts, "cache_read_input_tokens")
    written = token_count(counts, "cache_creation_input_tokens")
    for_an_hour = token_count(counts, "cache_creation", "ephemeral_1h_input_tokens")
    return Usage(
        input_tokens=token_count(counts, "input_tokens") + read + written,
        output_tokens=token_count(counts, "output_tokens"),
        cache_read_tokens=read,
        cache_write_tokens=written,
        cache_write_1h_tokens=min(for_an_hour, written),
        reasoning_tokens=token_count(counts, "output_tokens_details", "thinking_tokens"),
    )
