"""How a response ended, and what it used."""

from dataclasses import replace

from tollgate.base.types import Json
from tollgate.providers.failures import BrokenReply, Refusal, raise_for_error
from tollgate.providers.model import Usage, token_count

LAST_EVENTS = ("response.completed", "response.incomplete", "response.failed")

# An error inside a reply has no status of its own, and these are not the server's fault.
_STATUSES = {
    "rate_limit_exceeded": 429,
    "insufficient_quota": 429,
    "context_length_exceeded": 400,
    "invalid_request_error": 400,
    "empty_image_file": 400,
    "failed_to_download_image": 400,
    "unsupported_image_media_type": 400,
}
_CHAT_NAMES = {
    "input_tokens": "prompt_tokens",
    "input_tokens_details": "prompt_tokens_details",
    "output_tokens": "completion_tokens",
    "output_tokens_details": "completion_tokens_details",
    "total_tokens": "total_tokens",
}


def read_usage(response: Json) -> Usage | None:
    reported = response.get("usage")
    if not isinstance(reported, dict):
        return None
    counts = reported | {chat: reported.get(name) for name, chat in _CHAT_NAMES.items()}
    counts.pop("num_sources_used", None)  # In this API xAI bills the searches, not what they find.
    usage = Usage.from_openai(counts, response.get("service_tier"))
    if usage is None:
        return None
    at_xai = reported.get("server_side_tool_usage_details")
    searches = (
        token_count(response, "tool_usage", "web_search", "num_requests")
        or token_count(at_xai, "web_search_calls") + token_count(at_xai, "x_search_calls")
        or usage.searches
        or sum(map(is_search, response.get("output") or ()))
    )
    return replace(usage, searches=searches) if searches else usage


def is_search(item: Json) -> bool:
    """Opening a page and finding text in it are the same tool's actions, but have no fee."""
    if item.get("type") not in ("web_search_call", "x_search_call"):
        return False
    action = (item.get("action") or {}).get("type", "search")
    return action == "search" and item.get("status") != "failed"


def raise_unless_answered(response: Json) -> None:
    status = response.get("status")
    if status == "failed":
        raise refusal(response)
    raise_for_error(response)
    if status in ("queued", "in_progress", "cancelled"):
        raise BrokenReply(f"gave a response that is {status}, and no answer")


def refusal(failure: Json) -> Refusal:
    """Of a failed response, or of an `error` event, whose fields may or may not be nested."""
    error = failure.get("error") or failure
    code = str(error.get("code"))
    is_about_request = code.startswith(("invalid_", "image_")) or code.endswith("_policy")
    status = _STATUSES.get(code) or _STATUSES.get(str(error.get("type")))
    return Refusal(status or (400 if is_about_request else 500), error)
