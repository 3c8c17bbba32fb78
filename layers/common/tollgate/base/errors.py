"""Errors that a caller sees: a status, a stable code, and a message that says what to change."""

import math
from collections.abc import Mapping

from tollgate.base.types import Json

_OPENAI_TYPES = {
    401: "authentication_error",
    402: "insufficient_quota",
    403: "permission_error",
    429: "rate_limit_error",
}


class ApiError(Exception):
    """The message goes to the caller and may be logged, so it never holds a secret."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        *,
        param: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.code = code
        self.message = message
        self.param = param
        self.headers = dict(headers or {})

    def body(self, request_id: str) -> Json:
        fallback = "api_error" if self.status >= 500 else "invalid_request_error"
        return {
            "error": {
                "message": self.message,
                "type": _OPENAI_TYPES.get(self.status, fallback),
                "code": self.code,
                "param": self.param,
                "request_id": request_id,
            }
        }


class InvalidJson(ApiError):
    def __init__(self, message: str) -> None:
        super().__init__(400, "invalid_json", message)


class InvalidApiKey(ApiError):
    def __init__(self, reason: str) -> None:
        super().__init__(401, "invalid_api_key", f"Invalid API key: {reason}")


class Forbidden(ApiError):
    def __init__(self, code: str, message: str, *, param: str | None = None) -> None:
        super().__init__(403, code, message, param=param)


class NotFound(ApiError):
    def __init__(self, what: str) -> None:
        super().__init__(404, "not_found", f"No such {what}.")


class Conflict(ApiError):
    def __init__(self, message: str, *, param: str | None = None) -> None:
        super().__init__(409, "conflict", message, param=param)


class TooLarge(ApiError):
    def __init__(self, message: str, *, param: str | None = None) -> None:
        super().__init__(413, "request_too_large", message, param=param)


class Invalid(ApiError):
    def __init__(self, param: str | None, message: str) -> None:
        super().__init__(422, "validation_error", message, param=param)


class TryLater(ApiError):
    """A 429. `retry_after` is in seconds."""

    def __init__(
        self, code: str, message: str, retry_after: float, headers: Mapping[str, str] | None = None
    ) -> None:
        wait = {"retry-after": str(max(1, math.ceil(retry_after)))}
        super().__init__(429, code, message, headers={**(headers or {}), **wait})


class Unavailable(ApiError):
    def __init__(self, message: str) -> None:
        super().__init__(503, "unavailable", message, headers={"retry-after": "1"})
