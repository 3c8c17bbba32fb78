"""HTTP to providers: kept-alive connections, no redirects, bounded in time and size.

A deadline is a value of `time.monotonic()`.
"""

import re
import ssl
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache

from pydantic_core import to_json

from tollgate.base.startup import during_init
from tollgate.base.types import Json
from tollgate.infra.lean_clients.egress import tls_context
from tollgate.infra.lean_clients.http import Origin, Reply
from tollgate.providers.failures import BrokenReply, Refusal

MAX_REPLY_BYTES = 64 * 1024 * 1024
_MAX_ERROR_BYTES = 256 * 1024
_CONNECT_SECONDS = 5.0
_DRAIN_SECONDS = 0.05
# One that urllib3 would leave as it is.
_PLAIN_URL = re.compile(
    r"(https?://[a-z0-9.-]+(?::[1-9]\d{0,4})?)((?:/[\w-](?:[\w.:-]|%3A|%2F)*)+(?:\?[\w=&.-]+)?)",
    re.ASCII,
)
_HEADERS = {
    "content-type": "application/json",
    "accept-encoding": "identity",
    "user-agent": "tollgate",
}


@dataclass(frozen=True, slots=True)
class Request:
    """A POST, or a GET if it has no body."""

    url: str
    headers: dict[str, str] = field(repr=False)
    body: Json | None = field(default=None, repr=False)
    sign: Callable[[str, str, bytes | None], dict[str, str]] | None = None
    """Gives more headers for the method, URL and body, as they are sent."""


def send(request: Request, deadline: float) -> Reply:
    """Returns once the headers of a successful reply are in. Any other status is a `Refusal`."""
    origin, path = _locate(request.url)
    method, sent = ("GET", None) if request.body is None else ("POST", to_json(request.body))
    headers = _HEADERS | request.headers
    if request.sign:
        headers |= request.sign(method, request.url, sent)
    reply = origin.request(method, path, headers, sent, deadline)
    if reply.status < 300:
        return reply
    body = b""
    with suppress(OSError, BrokenReply):  # The status alone decides on failover.
        body = read_all(reply, deadline, _MAX_ERROR_BYTES)
    raise Refusal(reply.status, body, headers=reply.headers)


def read_all(reply: Reply, deadline: float, limit: int = MAX_REPLY_BYTES) -> bytes:
    body = bytearray()
    with closing(reply):
        while received := reply.read_some(deadline):
            body += received
            if len(body) > limit:
                raise BrokenReply(f"sent a reply of more than {limit} bytes")
    return bytes(body)


def drain(reply: Reply) -> None:
    """Reads the framing after a stream's last event, so that the connection can be reused."""
    with suppress(OSError, BrokenReply):
        read_all(reply, time.monotonic() + _DRAIN_SECONDS, _MAX_ERROR_BYTES)


@during_init
@cache
def _tls_context() -> ssl.SSLContext:
    return tls_context()


@lru_cache(maxsize=128)
def _origin(url: str) -> Origin:
    return Origin(url, _CONNECT_SECONDS, _tls_context)


@lru_cache(maxsize=512)
def _locate(url: str) -> tuple[Origin, str]:
    """In ASCII, however the host and path were spelled."""
    if plain := _PLAIN_URL.fullmatch(url):
        return _origin(plain[1]), plain[2]
    from urllib3.util import parse_url  # Late: it takes long to import.

    parts = parse_url(url)
    return _origin(f"{parts.scheme}://{parts.netloc}"), parts.request_uri
