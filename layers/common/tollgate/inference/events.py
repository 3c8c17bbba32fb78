"""Chat chunks as server-sent events."""

from collections.abc import Callable, Iterable, Iterator

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.inference import keep_alive
from tollgate.inference.caller import Caller
from tollgate.inference.keep_alive import as_api_error
from tollgate.inference.pipeline import priced_usage
from tollgate.infra.api_io.response import Response
from tollgate.providers.model import Usage

__all__ = ["as_api_error", "chat_events", "event_stream", "usage_if_wanted", "wants_usage"]

_DONE = b"data: [DONE]\n\n"
_ENVELOPE = ("id", "object", "created", "model")


def wants_usage(body: Json) -> bool:
    options = body.get("stream_options")
    return isinstance(options, dict) and options.get("include_usage") is True


def usage_if_wanted(caller: Caller, body: Json) -> Callable[[], Usage] | None:
    return (lambda: caller.usage) if wants_usage(body) else None


def chat_events(
    caller: Caller,
    batches: Iterable[list[Json]],
    usage: Callable[[], Usage | None] | None = None,
) -> Response:
    """`usage` is asked once the batches are over. A failure ends the stream with an error event.

    No [DONE] follows that: a client that ignores the error must not see a finished answer.
    """
    events = _chat_events(caller, batches, usage)
    return keep_alive.event_stream(
        caller, events, lambda error: _event(error.body(caller.request_id))
    )


def event_stream(events: Iterator[bytes]) -> Response:
    """For events that are never long in coming. Others need `keep_alive.event_stream`."""
    return Response(200, dict(keep_alive.HEADERS), events)


def _chat_events(
    caller: Caller, batches: Iterable[list[Json]], usage: Callable[[], Usage | None] | None
) -> Iterator[bytes]:
    latest: Json = {}
    for batch in batches:
        if batch:
            latest = batch[-1]
            yield b"".join(map(_event, batch))
    if usage and (used := usage()):
        envelope = {name: latest.get(name) for name in _ENVELOPE}
        yield _event(envelope | {"choices": [], "usage": priced_usage(caller, used)}) + _DONE
    else:
        yield _DONE


def _event(data: Json) -> bytes:
    return b"data: %b\n\n" % to_json(data, inf_nan_mode="null")
