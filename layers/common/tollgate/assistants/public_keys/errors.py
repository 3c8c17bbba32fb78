"""Keeps a platform's money, providers and set-up out of what its public keys are told."""

from collections.abc import Iterator
from contextlib import contextmanager

from tollgate.base.errors import ApiError, Unavailable
from tollgate.base.telemetry import logger
from tollgate.providers.model import ProviderError
from tollgate.routes import Request

# Refusals that are about the caller's own request and key. Any other is reworded.
_OWN_FAULTS = frozenset(
    {
        "invalid_json",
        "invalid_api_key",
        "validation_error",
        "request_too_large",
        "scope_denied",
        "permission_denied",
        "wrong_key_type",
        "worker_denied",
        "rate_limited",
        "not_found",
        "provider_timeout",
    }
)

_REFUSED = "The model refused this request."
_SHOWN = ("x-ratelimit-", "tollgate-adjusted")


@contextmanager
def discreet(request: Request) -> Iterator[None]:
    """Reword the enclosed code's errors and drop its headers, if the caller has a public key."""
    if request.auth.key_type != "public":
        yield
        return
    try:
        yield
    except ApiError as error:
        told = _reworded(error)
        if told is not error:
            logger.warning("Public call failed", code=error.code, request_id=request.id)
        raise told from None
    finally:
        # A new dict, since a stream that is slow to start goes on writing to the old one.
        written = request.reply_headers.copy()
        request.reply_headers = {name: written[name] for name in written if name.startswith(_SHOWN)}


def _reworded(error: ApiError) -> ApiError:
    if not isinstance(error, ProviderError):
        if error.code in _OWN_FAULTS:
            return error
    elif error.status == 400:
        is_too_long = error.code == "context_length_exceeded"
        reason = "The conversation is too long for the model." if is_too_long else _REFUSED
        return ApiError(400, error.code, reason)
    return Unavailable("The assistant is unavailable. Try again later.")
