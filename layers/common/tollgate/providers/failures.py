"""Turns the ways in which a provider fails into our errors, without its key or its address."""

import re
from collections.abc import Mapping

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.providers.faults import Fault, fault_in
from tollgate.providers.model import ProviderError, Target
from tollgate.providers.waits import wait_in

_MAX_REASON_CHARS = 1000
_KEY_END_CHARS = 6
_WORD = re.compile(r"[\w*.+/=%•…-]{4,}")
_MASKED = re.compile(r"[\w-]([*•]{3}|…)|([*•]{3}|…|\.{3})\w")
_ACCOUNT_ID = re.compile(
    r"\b(org|proj)[-_]\w{6,}|arn:aws\S+|project_number:\d+|\b[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"
)
_OF_THE_PLAN = re.compile(r"billing|your (plan|current quota)|pricing tier|upgrade", re.IGNORECASE)
# Where the reason is left out, it tends to quote the key or to speak of the platform's account.
_OUTCOMES: dict[Fault, tuple[int, str, str]] = {
    "request": (400, "invalid_request", "refused the request: {reason}"),
    "length": (400, "context_length_exceeded", "refused the request: {reason}"),
    "key": (
        502,
        "provider_key_rejected",
        "rejected the platform's provider key with status {status}. "
        "Check that the key is valid and may use this model.",
    ),
    "account": (
        502,
        "provider_error",
        "answered {status}, and does not serve this model to the platform at present. "
        "The platform's log has its reason.",
    ),
    "rate": (429, "rate_limited", "is limiting requests: {reason}"),
    "timeout": (504, "provider_timeout", "answered {status}: {reason}"),
    "server": (502, "provider_error", "answered {status}: {reason}"),
}


class Refusal(Exception):
    """An error in the provider's own words, as a reply's body or as an event in a stream."""

    def __init__(
        self,
        status: int,
        body: object,
        retry_after: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status)  # The body may echo the key, so it stays out of tracebacks.
        self.status = status
        self.retry_after = retry_after
        self.headers = {**(headers or {}), **({"retry-after": retry_after} if retry_after else {})}
        self.body = _parsed(body)
        error = self.body.get("error") or self.body
        self.details = error if isinstance(error, dict) else {"message": error}

    @property
    def reason(self) -> str:
        said = (self.details.get(name) for name in ("message", "Message", "detail"))
        return str(next(filter(None, said), "no reason given"))

    @property
    def codes(self) -> set[str]:
        return {str(self.details.get(name)) for name in ("code", "type", "status")}


class BrokenReply(Exception):
    """The message completes the sentence "Provider x ..."."""


def raise_for_error(reply: Json) -> None:
    """OpenRouter, Groq and Gemini report some errors under a status of 200."""
    if error := reply.get("error"):
        codes = (error.get("status_code"), error.get("code")) if isinstance(error, dict) else ()
        raise Refusal(next((c for c in codes if isinstance(c, int) and 400 <= c < 600), 500), error)


def _parsed(body: object) -> Json:
    if isinstance(body, bytes):
        try:
            body = from_json(body)
        except ValueError:
            return {}  # A proxy's error page says nothing useful, and may name internal hosts.
    if isinstance(body, list) and body:
        body = body[0]
    return body if isinstance(body, dict) else {"message": body}


def refused(target: Target, refusal: Refusal, *, bad_key: bool) -> ProviderError:
    upstream = refusal.status
    reason = _without_key(refusal.reason[: 4 * _MAX_REASON_CHARS], target.api_key)
    reason = reason[:_MAX_REASON_CHARS]
    fault = fault_in(upstream, refusal.codes, _all_words(refusal), bad_key=bad_key)
    status, code, what = _OUTCOMES[fault]
    wait = None
    if status != 400:
        wait = wait_in(upstream, refusal.headers, refusal.details, reason)
    named = refusal.details.get("param") if status == 400 else None
    shown = reason if status == 400 else _without_account(reason)
    return ProviderError(
        status,
        code,
        f"Provider '{target.provider_slug}' {what.format(status=upstream, reason=shown)}",
        retryable=status != 400,
        upstream_status=upstream,
        retry_after=wait or (1 if status == 429 else None),
        param=_without_key(named, target.api_key) if isinstance(named, str) else None,
        reason=reason,
    )


def _all_words(refusal: Refusal) -> str:
    """OpenRouter says only "Provider returned error", and quotes that error elsewhere."""
    metadata = refusal.details.get("metadata")
    quoted = str(metadata.get("raw") or "") if isinstance(metadata, dict) else ""
    return f"{refusal.reason[:_MAX_REASON_CHARS]} {quoted[:_MAX_REASON_CHARS]}"


def _without_account(reason: str) -> str:
    if _OF_THE_PLAN.search(reason):
        return "the platform's account has reached a limit"
    return _ACCOUNT_ID.sub("[redacted]", reason)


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
