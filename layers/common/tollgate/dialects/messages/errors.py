"""Errors in Anthropic's shape."""

from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.providers.model import ProviderError

_TYPES = {
    401: "authentication_error",
    402: "billing_error",
    403: "permission_error",
    404: "not_found_error",
    413: "request_too_large",
    429: "rate_limit_error",
    504: "timeout_error",
}
_OVERLOADED = (503, 529)
# Anthropic's words, on which Claude Code shortens its history.
_TOO_LONG = "prompt is too long"


class NoThread(ApiError):
    """On this, Anthropic's SDKs send the turn again with the whole conversation."""

    def __init__(self) -> None:
        message = "No thread is kept here. Send the whole conversation in `messages`."
        super().__init__(404, "not_found", message, param="thread")


def error_body(error: ApiError, request_id: str) -> Json:
    told: Json = {
        "type": _type(error),
        "message": _message(error),
        "code": error.code,
        "param": error.param,
    }
    if isinstance(error, NoThread):
        told["details"] = {"error_code": "thread_not_found"}
    return {"type": "error", "error": told, "request_id": request_id}


def _type(error: ApiError) -> str:
    if isinstance(error, ProviderError) and error.upstream_status in _OVERLOADED:
        return "overloaded_error"
    return _TYPES.get(error.status, "api_error" if error.status >= 500 else "invalid_request_error")


def _message(error: ApiError) -> str:
    """Clients match a provider's wording to decide what to leave out of a retry."""
    if not (isinstance(error, ProviderError) and error.status == 400 and error.reason):
        return error.message
    is_foreign = _TOO_LONG not in error.reason and "`max_tokens`" not in error.reason
    if error.code == "context_length_exceeded" and is_foreign:
        return f"{_TOO_LONG}: {error.reason}"
    return error.reason
