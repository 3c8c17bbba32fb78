"""Cached reads that a change ends at once, on every instance.

A reader that finds nothing leaves a lease in the entry's place *before* it reads the table, and
fills the entry only if that lease is still there. A writer deletes the entry *after* it has
written. So a value read before a change can never be cached after it, however slow the reader.
The value inherits the lease's expiry: nothing is served more than 60 s after it was read.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import Any, Generic, TypeVar, cast

from pydantic import TypeAdapter

from tollgate.base.concurrency import in_parallel
from tollgate.infra.cache.connection import CacheDown, run

T = TypeVar("T")

LIFETIME_SECONDS = 60
_LEASE = b"lease:"
# A value is stored as `lease:=<its lease>=<JSON>`. During a deploy the first release shares the
# cache: it would fail on fields that it does not know, but it takes this for a miss. What it stores
# is bare JSON without those fields, such as an end user's plan, so that is a miss here.
_FILLED = _LEASE + b"="
_FILL_IF_LEASED = """
if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2], 'KEEPTTL') end
"""
_missed: ContextVar[list[str]] = ContextVar("missed_invalidations")


class Cached(Generic[T]):
    """One read, made at most once. The value is shared between requests: never change it."""

    def __init__(self, name: str, shape: Any, load: Callable[[], T]) -> None:
        self.name = name
        self._shape = shape
        self._load = load
        self._asked = False
        self._found: bytes | None = None
        self._value: tuple[T] | None = None

    @property
    def value(self) -> T:
        if self._value is None:
            if self.is_missing:
                _load([self])
            else:
                encoded = cast(bytes, self._found).split(b"=", 2)[2]
                self._value = (_parse(self._shape, encoded),)
        return cast(tuple[T], self._value)[0]

    @property
    def is_missing(self) -> bool:
        """Whether `value` would have to read the table."""
        if not self._asked:
            prefetch(self)
        return self._value is None and not (self._found or b"").startswith(_FILLED)


def load_all(*entries: Cached[Any]) -> None:
    """As `prefetch`, and then read from the table at one time all that the cache lacks."""
    prefetch(*entries)
    if missing := [entry for entry in dict.fromkeys(entries) if entry.is_missing]:
        _load(missing)


def _load(entries: Sequence[Cached[Any]]) -> None:
    """One pipeline fills them all: a thread that filled its own would need a connection too."""
    fills = []
    for entry, value in zip(entries, in_parallel(lambda it: it._load(), entries), strict=True):
        entry._value = (value,)
        if entry._found and entry._found.startswith(_LEASE):
            encoded = filled(_adapter(entry._shape).dump_json(value), entry._found)
            fills.append(("EVAL", _FILL_IF_LEASED, 1, entry.name, entry._found, encoded))
    if fills:
        with suppress(CacheDown):
            run(*fills)


def filled(encoded: bytes, lease: bytes = b"") -> bytes:
    """A value as the cache holds it. The lease keeps each filling unique, as a lease must be."""
    return b"%b%b=%b" % (_FILLED, lease.removeprefix(_LEASE), encoded)


def prefetch(*entries: Cached[Any]) -> None:
    """Ask for several entries in one round trip."""
    waiting = [entry for entry in dict.fromkeys(entries) if not entry._asked]
    if not waiting:
        return
    for entry in waiting:
        entry._asked = True
    lease = _LEASE + secrets.token_hex(12).encode()
    with suppress(CacheDown):
        replies = run(
            *[("SET", entry.name, lease, "NX", "GET", "EX", LIFETIME_SECONDS) for entry in waiting]
        )
        for entry, reply in zip(waiting, replies, strict=True):
            # Another reader's lease is as good as our own: it too predates our read.
            entry._found = reply or lease


def invalidate(names: Iterable[str]) -> None:
    unique = sorted(set(names))
    if not unique:
        return
    try:
        run(*[("DEL", name) for name in unique], insist=True)
    except CacheDown:
        _missed.get([]).extend(unique)


@contextmanager
def missed_invalidations() -> Iterator[list[str]]:
    """Collect the entries that the enclosed code changed but could not remove from the cache."""
    missed: list[str] = []
    token = _missed.set(missed)
    try:
        yield missed
    finally:
        _missed.reset(token)


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)


@lru_cache(maxsize=512)
def _parse(shape: Any, encoded: bytes) -> Any:
    return _adapter(shape).validate_json(encoded)
