"""Chat chunks as server-sent events."""

from collections.abc import Callable, Iterable, Iterator

from pydantic_core import to_json

from tollgate.base.errors import ApiError
from tollgate.base.telemetry import count, log_failure
from tollgate.base.types import Json
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.response import Response
from tollgate.providers.model import Usage

_DONE = b"data: [DONE]\n\n"
_ENVELOPE = ("id", "object", "created", "model")


def wants_usage(body: Json) -> bool:
    options = body.get("stream_options")
    return isinstance(options, dict) and options.get("include_usage") is True


def chat_events(
    caller: Caller,
    batches: Iterable[list[Json]],
    usage: Callable[[], Usage | None] | None = None,
) -> Response:
    """`usage` is asked once the batches are over. A failure ends the stream with an error event."""
    return event_stream(_chat_events(caller, batches, usage))


def event_stream(events: Iterator[bytes]) -> Response:
    # The second header keeps a proxy such as nginx from holding events back.
    headers = {"content-type": "text/event-stream; charset=utf-8", "x-accel-buffering": "no"}
    return Response(200, headers, events)


def as_api_error(error: Exception, caller: Caller) -> ApiError:
    """For a failure after the status has gone out, where the route can no longer report it."""
    if isinstance(error, ApiError):
        return error
    log_failure("Unhandled error in a stream", error, request_id=caller.request_id)
    count("UnhandledErrors")
    return ApiError(500, "internal_error", "The gateway broke off the stream. Report its id.")


def _chat_events(
    caller: Caller, batches: Iterable[list[Json]], usage: Callable[[], Usage | None] | None
) -> Iterator[bytes]:
    latest: Json = {}
    try:
        for batch in batches:
            if batch:
                latest = batch[-1]
                yield b"".join(map(_event, batch))
    except Exception as error:
        # No [DONE] follows: a client that ignores the error must not see a finished answer.
        yield _event(as_api_error(error, caller).body(caller.request_id))
        return
    if usage and (used := usage()):
        envelope = {name: latest.get(name) for name in _ENVELOPE}
        yield _event(envelope | {"choices": [], "usage": used.to_openai()}) + _DONE
    else:
        yield _DONE


def _event(data: Json) -> bytes:
    return b"data: %b\n\n" % to_json(data, inf_nan_mode="null")
