"""Lambda, locally: the real handlers, in threads of this process."""

import json
import logging
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from pydantic_core import from_json

from tollgate.base.startup import importing
from tollgate.infra.runtime.context import Context, Function
from tollgate_cli.local.blueprint import FunctionSpec

MAX_PAYLOAD_BYTES = 6 * 1024 * 1024

running_function: ContextVar[FunctionSpec | None] = ContextVar("running_function", default=None)

log = logging.getLogger("tollgate_cli.stack")

# Two threads that import overlapping modules can each be handed a half-made one.
_importing = threading.RLock()


class FunctionError(Exception):
    """An invocation failed. The message is the one that Lambda would report."""


class Activity:
    """Counts work in progress, so that one can wait for all of it to end."""

    def __init__(self) -> None:
        self._count = 0
        self._changed = threading.Condition()

    def begin(self) -> None:
        with self._changed:
            self._count += 1

    def end(self) -> None:
        with self._changed:
            self._count -= 1
            if not self._count:
                self._changed.notify_all()

    @contextmanager
    def during(self) -> Iterator[None]:
        self.begin()
        try:
            yield
        finally:
            self.end()

    def wait_until_idle(self, timeout: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._count, timeout)


class HostedFunction(Function):
    """A function that shares its process with others."""

    def load_handler(self) -> Any:
        is_new = self.handler.rpartition(".")[0] not in sys.modules
        with _importing, importing() if is_new else nullcontext():
            return super().load_handler()


def hosted(spec: FunctionSpec) -> HostedFunction:
    return HostedFunction(spec.name, spec.handler, spec.memory_mb, log_stream="local")


class Functions:
    """Invokes handlers as the managed runtime does. Each is imported when it is first called."""

    def __init__(self) -> None:
        self._handlers: dict[str, Any] = {}

    def invoke(self, spec: FunctionSpec, event: bytes, *, refusal: str | None = None) -> Any:
        """The handler's result. An error whose message is `refusal` is expected, and not logged."""
        function = hosted(spec)
        context = Context(function, spec.arn, str(uuid.uuid4()), spec.timeout_seconds * 1000)
        token = running_function.set(spec)
        try:
            if spec.handler not in self._handlers:
                self._handlers[spec.handler] = function.load_handler()
            payload = json.dumps(self._handlers[spec.handler](from_json(event), context))
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # Even an exit ends only its own invocation.
            if str(error) != refusal:
                log.exception("%s failed", spec.logical_id)
            raise FunctionError(str(error)) from error
        finally:
            running_function.reset(token)
        if len(payload) > MAX_PAYLOAD_BYTES:
            log.error("%s returned more than Lambda's 6 MB", spec.logical_id)
            raise FunctionError("Response payload size exceeded maximum allowed payload size")
        return json.loads(payload)
