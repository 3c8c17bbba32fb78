"""Lambda's side of the Runtime API, for functions that run the layer's streaming loop."""

import contextlib
import socket
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.infra.runtime import loop
from tollgate.infra.runtime.api import BASE_PATH, PRELUDE_DELIMITER, RuntimeApi
from tollgate_cli.local.blueprint import FunctionSpec
from tollgate_cli.local.functions import Activity, FunctionError, hosted, log, running_function
from tollgate_cli.local.scheduling import give_way_to_the_gateway
from tollgate_cli.local.wire import HOST, Connection, MalformedRequest, hang_up

MAX_PRELUDE_BYTES = 16 * 1024
MAX_CONCURRENCY = 1000
# API Gateway hangs up on a Regional stream that is silent for this long, before its start or after.
IDLE_SECONDS = 300.0


class UnframedResponse(Exception):
    """A reply on a STREAM route without the prelude and its delimiter."""


def split_prelude(pieces: Iterator[bytes]) -> tuple[Json, bytes]:
    """Read up to the delimiter: the prelude, and the payload that arrived with it."""
    start = b""
    for piece in pieces:
        start += piece
        end = start.find(PRELUDE_DELIMITER, 0, MAX_PRELUDE_BYTES)
        if end >= 0:
            try:
                return dict(from_json(start[:end])), start[end + len(PRELUDE_DELIMITER) :]
            except (ValueError, TypeError):
                break
        if len(start) >= MAX_PRELUDE_BYTES:
            break
    raise UnframedResponse


class Environment:
    """One execution environment: the runtime loop in a thread, and a Runtime API of its own.

    The thread that serves the client also plays the API, so a chunk changes threads only once.
    """

    def __init__(self, spec: FunctionSpec) -> None:
        self.spec = spec
        self._listener = socket.create_server((HOST, 0))
        self._connection: Connection | None = None
        self._closed = False
        address = f"{HOST}:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._run, args=(address,), name=spec.name, daemon=True).start()

    def wait_for_next(self) -> None:
        """Return once the runtime has asked for an event. It connects anew for each."""
        if self._connection is not None:
            self._connection.socket.close()
        try:
            self._connection = Connection(self._listener.accept()[0])
            request = self._connection.read_request()
            if request.target == f"{BASE_PATH}/invocation/next":
                return
            report = self._connection.read_body(request).decode()
            self._connection.respond(202, [])
        except (OSError, MalformedRequest) as error:
            raise FunctionError("Runtime exited") from error
        log.error("%s failed to start: %s", self.spec.logical_id, report)
        raise FunctionError(report)

    def invoke(self, event: bytes, timeout: float) -> Iterator[bytes]:
        """The response as it arrives, with its framing."""
        connection = self._connection
        assert connection is not None
        deadline = time.monotonic() + timeout
        request_id, invocation_id = str(uuid.uuid4()), str(uuid.uuid4())
        headers = {
            "Lambda-Runtime-Aws-Request-Id": request_id,
            "Lambda-Runtime-Invocation-Id": invocation_id,
            "Lambda-Runtime-Deadline-Ms": f"{(time.time() + self.spec.timeout_seconds) * 1000:.0f}",
            "Lambda-Runtime-Invoked-Function-Arn": self.spec.arn,
        }
        try:
            connection.socket.settimeout(min(timeout, IDLE_SECONDS))
            connection.respond(200, headers.items(), event)
            request = connection.read_request()
            if (
                request.target != f"{BASE_PATH}/invocation/{request_id}/response"
                or request.headers.get("lambda-runtime-invocation-id") != invocation_id
            ):
                report = connection.read_body(request).decode()
                connection.respond(202, [])
                log.error("%s failed: %s", self.spec.logical_id, report)
                raise FunctionError(report)
            for piece in connection.iter_body(request):
                if time.monotonic() > deadline:
                    raise TimeoutError
                yield piece
            connection.respond(202, [])
        except (ConnectionError, MalformedRequest) as error:
            raise FunctionError("Runtime exited") from error

    def close(self) -> None:
        self._closed = True
        for sock in self._sockets():
            hang_up(sock)
            sock.close()

    def _sockets(self) -> list[socket.socket]:
        return [self._listener, *([self._connection.socket] if self._connection else [])]

    def _run(self, address: str) -> None:
        give_way_to_the_gateway()
        running_function.set(self.spec)
        api = RuntimeApi(address)
        try:
            loop.run(api, hosted(self.spec))
        except BaseException:  # Whatever it is, it ends only this environment.
            if not self._closed:
                log.exception("The runtime of %s exited", self.spec.logical_id)
        finally:
            api.close()
            with contextlib.suppress(OSError):  # Wakes `wait_for_next`, on any system.
                socket.create_connection(self._listener.getsockname()).close()


class StreamingFunctions:
    """Keeps environments warm. Each serves one invocation at a time, as on Lambda."""

    def __init__(self, activity: Activity) -> None:
        self._activity = activity
        self._idle: defaultdict[str, list[Environment]] = defaultdict(list)
        self._all: set[Environment] = set()
        self._recycler = ThreadPoolExecutor(MAX_CONCURRENCY, "recycle", give_way_to_the_gateway)

    @contextmanager
    def invoke(self, spec: FunctionSpec, event: bytes, timeout: float) -> Iterator[Iterator[bytes]]:
        environment = self._acquire(spec)
        pieces = environment.invoke(event, timeout)
        self._activity.begin()
        try:
            yield pieces
        finally:
            # Work that follows a response must not hold up the client's next request.
            with contextlib.suppress(RuntimeError):  # The stack has closed.
                self._recycler.submit(self._recycle, environment, pieces)

    def close(self) -> None:
        for environment in list(self._all):
            environment.close()
        self._recycler.shutdown(wait=False)

    def _acquire(self, spec: FunctionSpec) -> Environment:
        with contextlib.suppress(IndexError):
            return self._idle[spec.logical_id].pop()
        environment = Environment(spec)
        self._all.add(environment)
        try:
            environment.wait_for_next()
        except FunctionError:
            self._discard(environment)
            raise
        return environment

    def _recycle(self, environment: Environment, unread: Iterator[bytes]) -> None:
        try:
            for _ in unread:
                pass  # A client that leaves does not stop the function.
            environment.wait_for_next()
            self._idle[environment.spec.logical_id].append(environment)
        except (FunctionError, OSError):
            self._discard(environment)
        finally:
            self._activity.end()

    def _discard(self, environment: Environment) -> None:
        self._all.discard(environment)
        environment.close()
