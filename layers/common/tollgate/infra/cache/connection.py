"""The one way to send commands to Valkey.

ElastiCache Serverless is a cluster, so every command and script here names exactly one key.
"""

import random
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any
from urllib.parse import unquote, urlsplit

from botocore.exceptions import BotoCoreError
from libvalkey import LibvalkeyError, Reader, ReplyError, pack_command

from tollgate.base.settings import settings
from tollgate.base.startup import during_init
from tollgate.base.telemetry import count, logger, root_cause
from tollgate.infra.cache.iam import sign_in_token
from tollgate.infra.lean_clients.connections import HANG_UPS, READ_BYTES, Connections
from tollgate.infra.lean_clients.egress import tls_context

Command = Sequence[str | bytes | int | float]

# After a failure, go without the cache for this long rather than wait for it on every request.
_REST_SECONDS = 2.0
# ElastiCache throttles sign-ins, so each refused one in a row doubles the rest, up to this.
_LONGEST_REST_SECONDS = 32.0
# The TLS handshake and the IAM check may take far longer than a command does.
_SIGN_IN_SECONDS = 2.0

_riders: ContextVar[list[Command]] = ContextVar("cache_riders")


class CacheDown(Exception):
    """The commands may or may not have run."""


class Cache:
    def __init__(self) -> None:
        self._config = settings()
        self._timeout = self._config.cache_timeout_ms / 1000
        self._url = url = urlsplit(self._config.cache_url)
        self._connections = Connections(
            url.hostname or "localhost",
            url.port or 6379,
            connect_seconds=self._timeout * 2,
            handshake_seconds=max(self._timeout, _SIGN_IN_SECONDS),
            tls=tls_context() if url.scheme in ("valkeys", "rediss") else None,
        )
        self.resting_until = 0.0
        self._failed_sign_ins = 0

    def run(self, commands: Sequence[Command], insist: bool) -> list[Any]:
        if not insist and time.monotonic() < self.resting_until:
            raise CacheDown
        try:
            replies = self._send(commands, insist)
        except (LibvalkeyError, BotoCoreError, OSError) as error:
            self._connections.close()  # The others are no younger.
            self.resting_until = time.monotonic() + self._rest_seconds()
            logger.warning("Cache is not answering", cause=_cause(error))
            count("CacheFailures")
            raise CacheDown from error
        self.resting_until = 0.0
        return replies

    def _rest_seconds(self) -> float:
        doublings = min(max(self._failed_sign_ins - 1, 0), 10)
        longest = min(_REST_SECONDS * 2**doublings, _LONGEST_REST_SECONDS)
        # Functions that were refused together must not come back together.
        return random.uniform(max(longest / 2, _REST_SECONDS), longest)

    def _send(self, commands: Sequence[Command], may_repeat: bool) -> list[Any]:
        kept = self._connections.reuse()
        sock = kept or self._connect()
        try:
            replies = _exchange(sock, commands)
        except HANG_UPS:
            # A connection can die unnoticed while the function is frozen.
            if not (kept and may_repeat):
                raise
            sock = self._connect()
            replies = _exchange(sock, commands)
        self._connections.keep(sock)
        return replies

    def _connect(self) -> socket.socket:
        greeting = self._greeting()
        sock = self._connections.connect(None)
        try:
            _exchange(sock, greeting)
        except (LibvalkeyError, OSError):
            self._failed_sign_ins += 1
            raise
        self._failed_sign_ins = 0
        sock.settimeout(self._timeout)
        return sock

    def _greeting(self) -> list[Command]:
        """Made for each connection, so a token is never older than its connection."""
        config, url = self._config, self._url
        if config.cache_iam_name:
            user = config.cache_iam_user
            return [("AUTH", user, sign_in_token(config.cache_iam_name, user))]
        commands: list[Command] = []
        if url.password:
            commands.append(("AUTH", *map(unquote, filter(None, (url.username, url.password)))))
        if database := url.path.strip("/"):
            commands.append(("SELECT", database))
        return commands


def _exchange(sock: socket.socket, commands: Sequence[Command]) -> list[Any]:
    try:
        sock.sendall(b"".join([pack_command(tuple(command)) for command in commands]))
        reader = Reader(notEnoughData=...)
        return [_next_reply(sock, reader) for _ in commands]
    except BaseException:
        # Unread replies would be taken for those of the next commands.
        sock.close()
        raise


def _next_reply(sock: socket.socket, reader: Reader) -> Any:
    while (reply := reader.gets()) is ...:
        received = sock.recv(READ_BYTES)
        if not received:
            raise ConnectionResetError
        reader.feed(received)
    if isinstance(reply, LibvalkeyError):
        raise reply
    return reply


def _cause(error: Exception) -> str:
    """Of a refusal only its code, such as WRONGPASS: the rest can quote the command."""
    return str(error).partition(" ")[0] if isinstance(error, ReplyError) else root_cause(error)


@during_init
@cache
def shared_cache() -> Cache:
    return Cache()


def run(*commands: Command, insist: bool = False) -> list[Any]:
    """Send the commands in one round trip and give their raw replies, or raise CacheDown.

    `insist` is for commands that are safe to repeat: they are tried even if the cache failed a
    moment ago, and again if a kept connection turns out to be dead.
    """
    riders = _riders.get([])
    if insist or not riders:
        return shared_cache().run(commands, insist)
    together = [*commands, *riders]
    riders.clear()
    return shared_cache().run(together, insist)[: len(commands)]


@contextmanager
def sending_along(commands: Sequence[Command]) -> Iterator[None]:
    """Send these with the enclosed code's first round trip, or after it if it makes none.

    It is for commands whose replies, and whose failure, matter to nobody.
    """
    riders = list(commands)
    token = _riders.set(riders)
    try:
        yield
    finally:
        _riders.reset(token)
        if riders:
            with suppress(CacheDown):
                run(*riders)
