"""Turns the ways in which a provider fails into our errors, without its key or its address."""

import re
from contextlib import suppress

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.providers.model import ProviderError, Target

_MAX_REASON_CHARS = 1000
_KEY_END_CHARS = 6
_WORD = re.compile(r"[\w*.+/=%•…-]{4,}")
_MASKED = re.compile(r"[\w-]([*•]{3}|…)|([*•]{3}|…|\.{3})\w")


class Refusal(Exception):
    """An error in the provider's own words, as a reply's body or as an event in a stream."""

    def __init__(self, status: int, body: object, retry_after: str | None = None) -> None:
        super().__init__(status)  # The body may echo the key, so it stays out of tracebacks.
        self.status = status
        self.retry_after = retry_after
        self.details = _details(body)

    @property
    def reason(self) -> str:
        said = (self.details.get(name) for name in ("message", "Message", "detail"))
        return str(next(filter(None, said), "no reason given"))


class BrokenReply(Exception):
    """The message completes the sentence "Provider x ..."."""


def raise_for_error(reply: Json) -> None:
    """OpenRouter, Groq and Gemini report some errors under a status of 200."""
    if error := reply.get("error"):
        codes = (error.get("status_code"), error.get("code")) if isinstance(error, dict) else ()
        raise Refusal(next((c for c in codes if isinstance(c, int) and 400 <= c < 600), 500), error)


def _details(body: object) -> dict[str, object]:
    if isinstance(body, bytes):
        try:
            body = from_json(body)
        except ValueError:
            return {}  # A proxy's error page says nothing useful, and may name internal hosts.
    if isinstance(body, list) and body:
        body = body[0]
    if isinstance(body, dict):
        body = body.get("error") or body
    return body if isinstance(body, dict) else {"message": body}


def refused(target: Target, refusal: Refusal, *, bad_key: bool) -> ProviderError:
    upstream = refusal.status
    reason = _without_key(refusal.reason, target.api_key)[:_MAX_REASON_CHARS]
    status, code, retryable = 502, "provider_error", upstream >= 500
    what, param, retry_after = f"answered {upstream}: {reason}", None, None
    if bad_key:
        code, retryable = "provider_key_rejected", True
        # The reason is left out: it tends to quote the key, or name the platform's account.
        what = (
            f"rejected the platform's provider key with status {upstream}. "
            "Check that the key is valid and may use this model."
        )
    elif upstream == 429:
        status, code, retryable = 429, "rate_limited", True
        what, retry_after = f"is limiting requests: {reason}", _seconds(refusal.retry_after)
    elif upstream in (408, 504):
        status, code, retryable = 504, "provider_timeout", True
    elif upstream in (400, 413, 422):
        status, code, what = 400, "invalid_request", f"refused the request: {reason}"
        if isinstance(named := refusal.details.get("param"), str):
            param = _without_key(named, target.api_key)
    return ProviderError(
        status,
        code,
        f"Provider '{target.provider_slug}' {what}",
        retryable=retryable,
        upstream_status=upstream,
        retry_after=retry_after,
        param=param,
        reason=reason,
    )


def broken(target: Target, what: str) -> ProviderError:
    message = f"Provider '{target.provider_slug}' {what}."
    return ProviderError(502, "provider_error", message, retryable=True)


def timed_out(target: Target) -> ProviderError:
    message = f"Provider '{target.provider_slug}' did not answer in time."
    return ProviderError(504, "provider_timeout", message, retryable=True)


def unusable_key(target: Target) -> ProviderError:
    message = (
        f"The platform's key for provider '{target.provider_slug}' holds characters that no "
        "API key has. Store it again."
    )
    return ProviderError(502, "provider_key_rejected", message, retryable=True)


def _seconds(retry_after: str | None) -> int:
    with suppress(ValueError, OverflowError):
        return min(max(1, round(float(retry_after or ""))), 3600)
    return 1


def _without_key(text: str, key: str) -> str:
    """Providers echo a key whole, cut short, or masked as in `sk-ab***wxyz`.

    Only the key's two ends are looked for. Callers can have text of their own echoed, so hiding
    every piece of the key would let them guess it one character at a time.
    """
    if len(key) <= _KEY_END_CHARS:  # A placeholder such as "x" is also part of ordinary words.
        return re.sub(rf"\b{re.escape(key)}\b", "[redacted]", text) if key else text
    start, end = key[:_KEY_END_CHARS], key[-_KEY_END_CHARS:]

    def hide(found: re.Match[str]) -> str:
        word = found[0]
        return "[redacted]" if start in word or end in word or _MASKED.search(word) else word

    return _WORD.sub(hide, text.replace(key, "[redacted]"))
