"""A client for Lambda's Runtime API, with streamed responses."""

import base64
import json
import math
import socket
import traceback
from contextlib import suppress
from dataclasses import dataclass

from tollgate.infra.lean_clients.connections import Connections
from tollgate.infra.lean_clients.http import Origin

BASE_PATH = "/2018-06-01/runtime"
PRELUDE_DELIMITER = bytes(8)
STREAM_CONTENT_TYPE = "application/vnd.awslambda.http-integration-response"

_CONNECT_SECONDS = 60
_INVOCATION_ID = "Lambda-Runtime-Invocation-Id"
_ERROR_TYPE = "Lambda-Runtime-Function-Error-Type"
_ERROR_BODY = "Lambda-Runtime-Function-Error-Body"


@dataclass(frozen=True)
class Invocation:
    request_id: str
    function_arn: str
    deadline_ms: int
    trace_id: str | None
    event: bytes
    echoed_headers: dict[str, str]


def describe_error(error: BaseException) -> bytes:
    """Lambda's error document. It names the type only: a message could quote a key or a prompt."""
    name = type(error).__name__
    frames = traceback.format_tb(error.__traceback__)
    return json.dumps({"errorType": name, "errorMessage": name, "stackTrace": frames}).encode()


class ResponseStream:
    """One streamed response. Once a write has failed, later ones are dropped without an error."""

    def __init__(self, connections: Connections, head: bytes, prelude: bytes) -> None:
        self._connections = connections
        self._socket: socket.socket | None = None
        self._broken = False
        self._has_payload = False
        self._head = head
        self._prelude = prelude

    def write(self, payload: bytes) -> None:
        if payload:  # An empty chunk would end the body.
            self._send(self._frame(payload))

    def end(self, payload: bytes = b"", error: BaseException | None = None) -> None:
        """End the response, after a last `payload`. An `error` is reported in the trailers."""
        if not payload and not self._has_payload:
            payload = b"\n"  # A stream without a payload byte can hang.
        trailers = b""
        if error is not None:
            body = base64.b64encode(describe_error(error)).decode()
            trailers = (
                f"{_ERROR_TYPE}: {type(error).__name__}\r\n{_ERROR_BODY}: {body}\r\n".encode()
            )
        self._send((self._frame(payload) if payload else b"") + b"0\r\n" + trailers + b"\r\n")
        if self._socket and not self._broken:
            # Wait until Lambda has it all. A refusal (410: timed out) leaves nothing to do.
            with suppress(OSError):
                self._socket.recv(4096)

    def close(self) -> None:
        """Lambda wants a connection closed once it has carried a stream."""
        if self._socket:
            self._socket.close()

    def _frame(self, payload: bytes) -> bytes:
        """An HTTP chunk. The first also carries the request's head and the prelude."""
        head = b""
        if not self._has_payload:
            head, payload, self._has_payload = self._head, self._prelude + payload, True
        return b"%b%x\r\n%b\r\n" % (head, len(payload), payload)

    def _send(self, data: bytes) -> None:
        if self._broken:
            return
        try:
            if self._socket is None:
                self._socket = self._connections.reuse() or self._connections.connect(None)
                self._socket.settimeout(None)
            self._socket.sendall(data)
        except OSError:
            self._broken = True


class RuntimeApi:
    def __init__(self, address: str) -> None:
        self.address = address
        self._origin = Origin(f"http://{address}", _CONNECT_SECONDS)
        self._origin.connections.longest_idle_seconds = math.inf  # No network lies between.

    def next_invocation(self) -> Invocation:
        # No deadline: the environment is frozen for any length of time while it waits for an event.
        reply = self._origin.request("GET", f"{BASE_PATH}/invocation/next", {}, None, None)
        event = reply.read(None)
        if reply.status != 200:
            raise ConnectionError(f"Asked for an event, the Runtime API answered {reply.status}")
        invocation_id = reply.headers.get(_INVOCATION_ID.lower())
        return Invocation(
            request_id=reply.headers["lambda-runtime-aws-request-id"],
            function_arn=reply.headers["lambda-runtime-invoked-function-arn"],
            deadline_ms=int(reply.headers["lambda-runtime-deadline-ms"]),
            trace_id=reply.headers.get("lambda-runtime-trace-id"),
            event=event,
            echoed_headers={_INVOCATION_ID: invocation_id} if invocation_id else {},
        )

    def open_response(
        self, invocation: Invocation, status: int, headers: dict[str, str]
    ) -> ResponseStream:
        request_headers = {
            "Content-Type": STREAM_CONTENT_TYPE,
            "Lambda-Runtime-Function-Response-Mode": "streaming",
            "Transfer-Encoding": "chunked",
            "Trailer": f"{_ERROR_TYPE}, {_ERROR_BODY}",
            **invocation.echoed_headers,
        }
        path = f"{BASE_PATH}/invocation/{invocation.request_id}/response"
        head = self._origin.head("POST", path, request_headers)
        prelude = json.dumps({"statusCode": status, "headers": headers}).encode()
        return ResponseStream(self._origin.connections, head, prelude + PRELUDE_DELIMITER)

    def report_error(self, invocation: Invocation, error: BaseException) -> None:
        """Fail an invocation whose response has not started."""
        path = f"invocation/{invocation.request_id}/error"
        self._post_error(path, error, invocation.echoed_headers)

    def report_init_error(self, error: BaseException) -> None:
        self._post_error("init/error", error, {})

    def close(self) -> None:
        self._origin.connections.close()

    def _post_error(self, path: str, error: BaseException, headers: dict[str, str]) -> None:
        headers = {_ERROR_TYPE: f"Runtime.{type(error).__name__}", **headers}
        report = describe_error(error)
        with suppress(OSError):  # If Lambda is really gone, asking for the next event will say so.
            self._origin.request("POST", f"{BASE_PATH}/{path}", headers, report, None).read(None)
        self.close()
