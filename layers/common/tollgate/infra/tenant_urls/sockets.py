"""The sockets under the client: to checked addresses only, and never past a deadline.

httpcore hands a request's timeouts down unread, and applies each anew to every read, so a server
that drips bytes could hold a call for ever. Here every `timeout` is instead the deadline of the
whole exchange, as a value of `time.monotonic()`.
"""

import socket
import ssl
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from httpcore import ConnectError, ConnectTimeout, NetworkBackend, NetworkStream, SyncBackend

from tollgate.infra.tenant_urls.addresses import is_public
from tollgate.infra.tenant_urls.errors import OutboundError, Refused, TimedOut

TCP: NetworkBackend = SyncBackend()

_ADDRESSES_TRIED = 4
_WRITE_BYTES = 16 * 1024


def look_up(host: str) -> list[str]:
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return [str(address[0]) for *_, address in found]


class GuardedNetwork(NetworkBackend):
    def __init__(self, allow_private: bool) -> None:
        self._allow_private = allow_private

    def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Any = None,
    ) -> NetworkStream:
        """Dials the very address that was checked: a second look-up could give another."""
        addresses = _resolve(host, _seconds_until(timeout))
        if not self._allow_private and not all(is_public(ip_address(a)) for a in addresses):
            raise Refused("was not called: its host has a private or local address")
        # IPv4 first, since Lambda seldom has a route for IPv6.
        candidates = sorted(addresses, key=lambda address: ":" in address)[:_ADDRESSES_TRIED]
        for tried, address in enumerate(candidates):
            share = _seconds_until(timeout) / (len(candidates) - tried)
            with suppress(ConnectError, ConnectTimeout):
                return _BoundedStream(TCP.connect_tcp(address, port, share))
        _seconds_until(timeout)
        raise OutboundError("did not accept a connection")


class _BoundedStream(NetworkStream):
    def __init__(self, stream: NetworkStream) -> None:
        self._stream = stream

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        return self._stream.read(max_bytes, _seconds_until(timeout))

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        for start in range(0, len(buffer), _WRITE_BYTES):
            self._stream.write(buffer[start : start + _WRITE_BYTES], _seconds_until(timeout))

    def start_tls(
        self,
        ssl_context: ssl.SSLContext,
        server_hostname: str | None = None,
        timeout: float | None = None,
    ) -> NetworkStream:
        try:
            secured = self._stream.start_tls(ssl_context, server_hostname, _seconds_until(timeout))
        except ConnectError:
            raise OutboundError("failed the TLS handshake: check its certificate") from None
        return _BoundedStream(secured)

    def close(self) -> None:
        self._stream.close()

    def get_extra_info(self, info: str) -> Any:
        return self._stream.get_extra_info(info)


def _resolve(host: str, seconds: float) -> list[str]:
    """In a thread, because the system's resolver takes no timeout."""
    answer: Future[list[str]] = Future()

    def ask() -> None:
        try:
            answer.set_result(look_up(host))
        except (OSError, UnicodeError):
            answer.set_exception(OutboundError("has a host name that does not resolve"))

    threading.Thread(target=ask, daemon=True).start()
    try:
        return list(dict.fromkeys(answer.result(seconds)))
    except TimeoutError:
        raise TimedOut from None


def _seconds_until(deadline: float | None) -> float:
    seconds = (deadline or 0) - time.monotonic()
    if seconds <= 0:
        raise TimedOut
    return seconds
