"""Event streams that are never silent for long, whatever their source is waiting for.

Proxies hang up on a minute's silence. The source runs on a spare thread, one step at a time and
only while the reply's thread waits for it, so the two never compete and nothing piles up.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextvars import copy_context
from queue import Empty, SimpleQueue

from tollgate.base.errors import ApiError
from tollgate.base.telemetry import count, log_failure
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.response import Response

SILENCE_SECONDS = 15.0
COMMENT = b": keep-alive\n\n"
# The second header keeps a proxy such as nginx from holding events back.
HEADERS = {"content-type": "text/event-stream; charset=utf-8", "x-accel-buffering": "no"}

_Jobs = SimpleQueue[Callable[[], None]]
# The queues of threads that have nothing to do. Starting one for each call would delay it.
_spare: list[_Jobs] = []


def event_stream(
    caller: Caller,
    events: Iterator[bytes],
    failed: Callable[[ApiError], bytes],
    ping: bytes = COMMENT,
) -> Response:
    """`events` has not been started. What it raises before anything is sent keeps its status.

    After that, a failure ends the stream with the event that `failed` makes of it.
    """
    caller.expect_stream()
    source = _Source(events)
    caller.afterwards.append(source.close)
    first = source.take(caller.started + SILENCE_SECONDS)

    def relay(taken: bytes | None) -> Iterator[bytes]:
        try:
            while taken is not None:
                yield taken or ping
                taken = source.take(time.monotonic() + SILENCE_SECONDS)
        except Exception as error:
            yield failed(as_api_error(error, caller))

    return Response(200, dict(HEADERS), relay(first))


def as_api_error(error: Exception, caller: Caller) -> ApiError:
    """For a failure after the status has gone out, where the route can no longer report it."""
    if not isinstance(error, ApiError):
        log_failure("Unhandled error in a stream", error, request_id=caller.request_id)
        count("UnhandledErrors")
        error = ApiError(500, "internal_error", "The gateway broke off the stream. Report its id.")
    caller.notes.error_code = error.code
    return error


class _Source:
    def __init__(self, events: Iterator[bytes]) -> None:
        self._events = filter(None, events)
        self._close: Callable[[], None] = getattr(events, "close", lambda: None)
        self._context = copy_context()
        self._results: SimpleQueue[bytes | BaseException | None] = SimpleQueue()
        self._jobs: _Jobs | None = _spare_thread()
        self._is_stepping = False

    def take(self, by: float) -> bytes | None:
        """The next events; empty if there are none by that time; None at the end."""
        if self._jobs is None:
            return None
        if not self._is_stepping:
            self._is_stepping = True
            self._jobs.put(self._step)
        try:
            result = self._results.get(timeout=max(0, by - time.monotonic()))
        except Empty:
            return b""
        self._is_stepping = False
        if isinstance(result, BaseException):
            raise result
        return result

    def close(self) -> None:
        """A step that is under way ends first: it may be about to take money, or to settle."""
        jobs, self._jobs = self._jobs, None
        if jobs is None:
            return
        if self._is_stepping:
            self._results.get()
        _spare.append(jobs)
        self._context.run(self._close)

    def _step(self) -> None:
        try:
            self._results.put(self._context.run(next, self._events, None))
        except BaseException as error:
            self._results.put(error)


def _spare_thread() -> _Jobs:
    try:
        return _spare.pop()
    except IndexError:
        jobs: _Jobs = SimpleQueue()
        threading.Thread(target=_work, args=(jobs,), name="stream", daemon=True).start()
        return jobs


def _work(jobs: _Jobs) -> None:
    while True:
        jobs.get()()
