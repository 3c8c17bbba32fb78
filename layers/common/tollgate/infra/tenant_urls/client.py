"""The one client for tenants' URLs: HTTPS, public addresses, bounded in time and size.

It is built on httpcore, which knows nothing of redirects, cookies or proxy variables.
A deadline is a value of `time.monotonic()`, and covers all from the look-up to the last byte.
"""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import httpcore
from pydantic_core import Url, from_json

from tollgate.base.settings import settings
from tollgate.infra.tenant_urls.errors import OutboundError, Refused, ReplyTooLarge, TimedOut
from tollgate.infra.tenant_urls.sockets import GuardedNetwork
from tollgate.infra.tenant_urls.urls import host_of, parse_url

DEFAULT_MAX_BYTES = 1024 * 1024

# Less than the five seconds after which common servers close an idle connection.
_KEEP_ALIVE_SECONDS = 4
_IDLE_CONNECTIONS = 16
_FRAMING_HEADERS = {"host", "content-length", "transfer-encoding", "connection", "upgrade"}
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


@dataclass(frozen=True)
class _Head:
    status: int
    # Names are lower case, and repeated headers are joined with commas.
    headers: dict[str, str] = field(repr=False)

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300


@dataclass(frozen=True)
class Reply(_Head):
    body: bytes = field(repr=False)

    def json(self) -> Any:
        try:
            return from_json(self.body.decode("utf-8-sig"), allow_inf_nan=False)
        except ValueError:
            raise OutboundError("sent a reply that is not JSON") from None


@dataclass(frozen=True)
class StreamedReply(_Head):
    _received: Iterator[bytes]
    _max_bytes: int

    def chunks(self) -> Iterator[bytes]:
        """The body, decompressed, as it arrives."""
        pieces = _within(self._max_bytes, self._received)
        encoding = self.headers.get("content-encoding", "").strip().lower()
        if encoding in ("gzip", "x-gzip", "deflate"):
            pieces = _within(self._max_bytes, _inflated(pieces, self._max_bytes + 1))
        elif encoding not in ("", "identity"):
            raise OutboundError("sent a reply in a Content-Encoding other than gzip or deflate")
        with _own_errors():
            yield from pieces

    def read(self) -> bytes:
        return b"".join(self.chunks())


def fetch(
    method: str,
    url: str,
    *,
    deadline: float,
    headers: Mapping[str, str] | None = None,
    body: bytes = b"",
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> Reply:
    """The whole reply, whatever its status, or an OutboundError."""
    with stream(
        method, url, deadline=deadline, headers=headers, body=body, max_bytes=max_bytes
    ) as reply:
        return Reply(reply.status, reply.headers, reply.read())


@contextmanager
def stream(
    method: str,
    url: str,
    *,
    deadline: float,
    headers: Mapping[str, str] | None = None,
    body: bytes = b"",
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> Iterator[StreamedReply]:
    """Enters once the reply's headers are in. The body may be left unread."""
    try:
        target = parse_url(url)
    except ValueError as problem:
        raise Refused(f"was not called: its URL {problem}") from None
    path = (target.path or "/") + (f"?{target.query}" if target.query else "")
    request = httpcore.Request(
        method,
        httpcore.URL(scheme=target.scheme, host=host_of(target), port=target.port, target=path),
        headers=_request_headers(method, target, headers or {}, body),
        content=body,
        extensions={"timeout": dict.fromkeys(("connect", "write", "read"), deadline)},
    )
    with _pools(settings().allow_private_urls).borrow() as pool:
        with _own_errors():
            response = pool.handle_request(request)
        with closing(response):
            yield StreamedReply(
                response.status, _joined(response), response.iter_stream(), max_bytes
            )


class _Pools:
    """One for each call in flight: a shared pool can close a connection as a thread takes it."""

    def __init__(self, allow_private: bool) -> None:
        self._network = GuardedNetwork(allow_private)
        self._tls = httpcore.default_ssl_context()
        self._idle: list[httpcore.ConnectionPool] = []

    @contextmanager
    def borrow(self) -> Iterator[httpcore.ConnectionPool]:
        try:
            pool = self._idle.pop()
        except IndexError:
            pool = httpcore.ConnectionPool(
                ssl_context=self._tls,
                max_connections=_IDLE_CONNECTIONS,
                keepalive_expiry=_KEEP_ALIVE_SECONDS,
                network_backend=self._network,
            )
        try:
            yield pool
        finally:
            self._idle.append(pool)


_pools = cache(_Pools)


def _request_headers(
    method: str, url: Url, given: Mapping[str, str], body: bytes
) -> list[tuple[bytes, bytes]]:
    is_usual_port = url.port == (443 if url.scheme == "https" else 80)
    headers = {
        "host": f"{url.host}" if is_usual_port else f"{url.host}:{url.port}",
        "user-agent": "tollgate",
        "accept-encoding": "gzip",
    }
    if body or method not in ("GET", "HEAD", "DELETE"):
        headers["content-length"] = str(len(body))
    for name, value in given.items():
        if name.lower() not in _FRAMING_HEADERS:
            headers[name.lower()] = value
    return [(name.encode(), value.encode()) for name, value in headers.items()]


def _joined(response: httpcore.Response) -> dict[str, str]:
    values: dict[str, list[str]] = {}
    for name, value in response.headers:
        values.setdefault(name.decode("latin-1").lower(), []).append(value.decode("latin-1"))
    return {name: ", ".join(parts) for name, parts in values.items()}


def _within(max_bytes: int, pieces: Iterator[bytes]) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > max_bytes:
            raise ReplyTooLarge(max_bytes)
        if piece:
            yield piece


def _inflated(pieces: Iterator[bytes], largest_piece: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
    has_begun = False
    for piece in pieces:
        has_begun = True
        yield inflater.decompress(piece, largest_piece)
    if has_begun and not inflater.eof:
        raise zlib.error


@contextmanager
def _own_errors() -> Iterator[None]:
    """The causes are dropped: their text can quote a header, and so a secret."""
    try:
        yield
    except httpcore.TimeoutException:
        raise TimedOut from None
    except httpcore.LocalProtocolError:
        raise Refused("was not called: a header for it has a character HTTP forbids") from None
    except (httpcore.NetworkError, httpcore.RemoteProtocolError):
        raise OutboundError("closed the connection early, or did not answer in HTTP") from None
    except zlib.error:
        raise OutboundError("sent a compressed reply that is damaged") from None
