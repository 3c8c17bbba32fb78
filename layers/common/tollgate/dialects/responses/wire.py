"""The parts of a response and of its events that are the gateway's own, whoever answered."""

import time

from pydantic_core import to_json

from tollgate.base.errors import ApiError
from tollgate.base.money import Nano, to_usd
from tollgate.base.types import Json
from tollgate.dialects.responses.history import new_response_id
from tollgate.providers.model import Usage

_FAILURE_CODES = {400: "invalid_prompt", 422: "invalid_prompt", 429: "rate_limit_exceeded"}


def new_response(settings: Json) -> Json:
    return {
        "id": new_response_id(),
        "object": "response",
        "created_at": int(time.time()),
        "status": "in_progress",
        "error": None,
        "incomplete_details": None,
        "output": [],
        **settings,
    }


def priced(usage: Usage, price: Nano) -> Json:
    return {
        "input_tokens": usage.input_tokens,
        "input_tokens_details": {
            "cached_tokens": usage.cache_read_tokens,
            "cache_write_tokens": usage.cache_write_tokens,
        },
        "output_tokens": usage.output_tokens,
        "output_tokens_details": {"reasoning_tokens": usage.reasoning_tokens},
        "total_tokens": usage.total_tokens,
        "cost": to_usd(price),
    }


def failed(error: ApiError) -> Json:
    """Clients go by the code: they retry a server's error, and shorten a long prompt."""
    is_too_long = error.code == "context_length_exceeded"
    code = error.code if is_too_long else _FAILURE_CODES.get(error.status, "server_error")
    return {"status": "failed", "error": {"code": code, "message": error.message}}


def error_fields(error: ApiError, request_id: str) -> Json:
    """OpenAI's schema has them at the top of the event, and its SDKs raise at a nested `error`."""
    fields = {"code": error.code, "message": error.message, "param": error.param}
    return fields | error.body(request_id)


def frame(event: Json) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (event["type"].encode(), to_json(event))
