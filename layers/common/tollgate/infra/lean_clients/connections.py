"""Sockets to one server, kept open between uses. Each is used by one thread at a time."""

import select
import socket
import ssl
import time
from contextlib import suppress

from tollgate.infra.lean_clients.egress import proxy_for

READ_BYTES = 64 * 1024
# How a socket shows that the server has gone, without TLS and with it.
HANG_UPS = (ConnectionError, ssl.SSLEOFError)

_MOST_IDLE = 64


class Unreachable(ConnectionError):
    """No connection was made, so nothing was sent."""


class Connections:
    # A frozen function sends no keep-alives, and AWS drops quiet connections without a word.
    longest_idle_seconds = 240.0

    def __init__(
        self,
        host: str,
        port: int,
        connect_seconds: float,
        handshake_seconds: float,
        tls: ssl.SSLContext | None,
        is_https: bool = False,
    ) -> None:
        self._host, self._port = host, port
        self._connect_seconds, self._handshake_seconds = connect_seconds, handshake_seconds
        self._tls, self._is_https = tls, is_https
        # With the time of its last use. The monotonic clock may stand still while frozen.
        self._idle: list[tuple[socket.socket, float]] = []

    def __del__(self) -> None:
        self.close()

    def reuse(self) -> socket.socket | None:
        with suppress(IndexError):
            while True:
                sock, last_used = self._idle.pop()
                if time.time() - last_used < self.longest_idle_seconds and _is_quiet(sock):
                    return sock
                sock.close()
        return None

    def connect(self, deadline: float | None) -> socket.socket:
        """The socket comes with the handshake's timeout."""
        try:
            sock = self._dial(_at_most(self._connect_seconds, deadline))
        except TimeoutError:
            raise
        except OSError as error:
            raise Unreachable from error
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        try:
            sock.settimeout(_at_most(self._handshake_seconds, deadline))
        except TimeoutError:
            sock.close()
            raise
        return self._tls.wrap_socket(sock, server_hostname=self._host) if self._tls else sock

    def keep(self, sock: socket.socket) -> None:
        if len(self._idle) < _MOST_IDLE:
            self._idle.append((sock, time.time()))
        else:
            sock.close()

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop()[0].close()

    def _dial(self, seconds: float) -> socket.socket:
        proxy = proxy_for(self._host, self._port) if self._is_https else None
        if proxy is None:
            return socket.create_connection((self._host, self._port), seconds)
        sock = socket.create_connection((proxy.host, proxy.port), seconds)
        try:
            proxy.tunnel(sock, self._host, self._port)
        except BaseException:
            sock.close()
            raise
        return sock


def seconds_until(deadline: float | None) -> float | None:
    if deadline is None:
        return None
    seconds = deadline - time.monotonic()
    if seconds <= 0:
        raise TimeoutError
    return seconds


def _at_most(seconds: float, deadline: float | None) -> float:
    return min(seconds, seconds_until(deadline) or seconds)


def _is_quiet(sock: socket.socket) -> bool:
    """Between uses, a server speaks only to hang up."""
    poller = select.poll()
    poller.register(sock, select.POLLIN)
    return not poller.poll(0)
