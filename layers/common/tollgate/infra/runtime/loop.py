"""Take an event, stream the handler's response, repeat."""

import contextvars
import gc
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import closing
from queue import SimpleQueue
from typing import Any, NoReturn, Protocol

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.infra.runtime.api import Invocation, ResponseStream, RuntimeApi, describe_error
from tollgate.infra.runtime.context import Context, Function

_LARGE_EVENT_BYTES = 500_000


class StreamingHandler(Protocol):
    def respond(self, event: Json, context: Context) -> Any:
        """A response with `status`, `headers`, `body` (bytes or chunks) and `finish()`."""


def run(api: RuntimeApi, function: Function, concurrency: int = 1) -> None:
    """Serve invocations for ever, this many at once. Returns if the handler cannot be loaded."""
    try:
        handler: StreamingHandler = function.load_handler()
    except Exception as error:
        traceback.print_exc()
        api.report_init_error(error)
        return
    if concurrency > 1:
        _serve_in_threads(api, function, handler, concurrency)
    while True:
        invocation = api.next_invocation()
        # The variable is the whole process's, so only a lone invocation may set it.
        if invocation.trace_id:
            os.environ["_X_AMZN_TRACE_ID"] = invocation.trace_id
        _serve(api, function, handler, invocation)


def _serve_in_threads(
    api: RuntimeApi, function: Function, handler: StreamingHandler, threads: int
) -> NoReturn:
    """For Managed Instances. A thread ends only if Lambda cannot be reached, and then all do."""
    endings: SimpleQueue[BaseException] = SimpleQueue()

    def work(own: RuntimeApi) -> None:
        try:
            while True:
                invocation = own.next_invocation()
                try:
                    contextvars.Context().run(_serve, own, function, handler, invocation)
                except Exception as error:  # It must not cut the other threads' streams.
                    _log(error)
        except BaseException as ending:
            endings.put(ending)

    for _ in range(threads):
        threading.Thread(target=work, args=(RuntimeApi(api.address),), daemon=True).start()
    raise endings.get()


def _serve(
    api: RuntimeApi, function: Function, handler: StreamingHandler, invocation: Invocation
) -> None:
    _answer(api, function, handler, invocation)
    # A request's objects refer to each other, so they would still be there beside the next one's.
    if len(invocation.event) > _LARGE_EVENT_BYTES:
        gc.collect()


def _answer(
    api: RuntimeApi, function: Function, handler: StreamingHandler, invocation: Invocation
) -> None:
    remaining_ms = invocation.deadline_ms - time.time() * 1000
    context = Context(function, invocation.function_arn, invocation.request_id, remaining_ms)
    try:
        response = handler.respond(from_json(invocation.event), context)
    except Exception as error:
        _log(error)
        api.report_error(invocation, error)
        return
    with closing(api.open_response(invocation, response.status, response.headers)) as stream:
        if isinstance(response.body, bytes):
            stream.end(response.body)
        else:
            _relay(response.body, stream)
    # The caller has its answer, and Lambda does not freeze us until we ask for the next event.
    response.finish()


def _relay(chunks: Iterator[bytes], stream: ResponseStream) -> None:
    """Read the body to its end even if nobody is listening: that is where a call is billed."""
    try:
        for chunk in chunks:
            stream.write(chunk)
    except Exception as error:
        _log(error)
        stream.end(error=error)
    else:
        stream.end()


def _log(error: Exception) -> None:
    sys.stdout.write(f"{describe_error(error).decode()}\n")
