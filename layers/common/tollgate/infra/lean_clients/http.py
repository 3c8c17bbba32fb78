"""HTTP/1.1 requests to one server. No redirects, cookies or compression."""

import re
import socket
import ssl
from collections.abc import Callable, Mapping
from contextlib import suppress
from urllib.parse import urlsplit

from tollgate.infra.lean_clients.connections import HANG_UPS, READ_BYTES, Connections, seconds_until
from tollgate.infra.lean_clients.egress import tls_context
from tollgate.infra.lean_clients.http_parser import NotHttp, ReplyParser

_BREAKS_A_LINE = re.compile(r"[\r\n\0]")


class Unanswered(NotHttp):
    """The server hung up before the first byte of a reply."""


class Reply:
    """Read it to its end, which frees the connection for the next request, or close it."""

    def __init__(self, sock: socket.socket, home: Connections, deadline: float | None) -> None:
        self._socket: socket.socket | None = sock
        self._home = home
        self._parser = parser = ReplyParser()
        first = b""
        with suppress(*HANG_UPS):
            first = _receive(sock, deadline)
        if not first:
            raise Unanswered
        self._early = parser.feed(first)
        while not parser.status:
            self._early = parser.feed(_receive(sock, deadline))
        self.status, self.headers = parser.status, parser.headers

    def read_some(self, deadline: float | None) -> bytes:
        """Whatever has arrived, waiting only if nothing has. Empty at the end."""
        body, self._early = self._early, b""
        try:
            while self._socket and not body and not self._parser.is_complete:
                body = self._parser.feed(_receive(self._socket, deadline))
        finally:
            if not body or self._parser.is_complete:
                self.close()
        return body

    def read(self, deadline: float | None) -> bytes:
        pieces = []
        while self._socket:
            pieces.append(self.read_some(deadline))
        return b"".join(pieces)

    def close(self) -> None:
        sock, self._socket, self._early = self._socket, None, b""
        if sock and self._parser.is_complete and self._parser.keeps_alive:
            self._home.keep(sock)
        elif sock:
            sock.close()


class Origin:
    def __init__(
        self,
        url: str,
        connect_seconds: float,
        tls: Callable[[], ssl.SSLContext] = tls_context,
    ) -> None:
        parts = urlsplit(url)
        is_plain = parts.scheme == "http"
        usual_port = 80 if is_plain else 443
        # As the Host header gives it.
        self.host = parts.netloc.removesuffix(f":{usual_port}")
        self.connections = Connections(
            parts.hostname or "",
            parts.port or usual_port,
            connect_seconds,
            handshake_seconds=connect_seconds,
            tls=None if is_plain else tls(),
            is_https=not is_plain,
        )

    def request(
        self,
        method: str,
        target: str,
        headers: Mapping[str, str],
        body: bytes | None,
        deadline: float | None,
    ) -> Reply:
        """Returns once the reply's headers are in."""
        return self.start(method, target, headers, body, deadline)()

    def start(
        self,
        method: str,
        target: str,
        headers: Mapping[str, str],
        body: bytes | None,
        deadline: float | None,
    ) -> Callable[[], Reply]:
        """Returns once the request is sent. Call what it gives to wait for the reply's headers."""
        length = {} if body is None else {"content-length": str(len(body))}
        message = self.head(method, target, {**headers, **length}) + (body or b"")
        kept = self.connections.reuse()
        sock = self._sent(kept, message, deadline)

        def reply() -> Reply:
            try:
                return self._reply(sock, deadline)
            except Unanswered:
                if not kept:
                    raise
            # The server was closing it just now, for having been idle.
            return self._reply(self._sent(None, message, deadline), deadline)

        return reply

    def head(self, method: str, target: str, headers: Mapping[str, str]) -> bytes:
        lines = [f"{method} {target} HTTP/1.1", f"host: {self.host}"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        if _BREAKS_A_LINE.search("".join(lines)):
            raise ValueError("A request's line or header holds a line break")
        return ("\r\n".join(lines) + "\r\n\r\n").encode("latin-1")

    def _sent(
        self, kept: socket.socket | None, message: bytes, deadline: float | None
    ) -> socket.socket:
        sock = kept or self.connections.connect(deadline)
        try:
            sock.settimeout(seconds_until(deadline))
            sock.sendall(message)
        except HANG_UPS:
            pass  # A server that stops reading may have said why.
        except BaseException as error:
            self._drop(sock, error)
            raise
        return sock

    def _reply(self, sock: socket.socket, deadline: float | None) -> Reply:
        try:
            return Reply(sock, self.connections, deadline)
        except BaseException as error:
            self._drop(sock, error)
            raise

    def _drop(self, sock: socket.socket, error: BaseException) -> None:
        sock.close()
        if isinstance(error, TimeoutError):
            self.connections.close()  # If it was dropped in silence, so were the idle ones.


def _receive(sock: socket.socket, deadline: float | None) -> bytes:
    if deadline is not None:
        sock.settimeout(seconds_until(deadline))
    return sock.recv(READ_BYTES)
