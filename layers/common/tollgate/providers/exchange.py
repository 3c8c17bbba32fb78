"""Sending a request in any dialect, and reading its reply or its stream.

A deadline is a value of `time.monotonic()`. Every failure here is a `ProviderError`.
"""

import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.infra.lean_clients import http
from tollgate.infra.lean_clients.connections import Unreachable
from tollgate.providers import failures, transport
from tollgate.providers.adapter import Adapter, EventReader
from tollgate.providers.failures import BrokenReply, Refusal
from tollgate.providers.model import ProviderError, Usage, credible
from tollgate.providers.transport import Request

T = TypeVar("T")

# Replies are read without a schema, for speed, so this is how a wrong shape shows.
_WRONG_SHAPE = (ValueError, LookupError, TypeError, AttributeError, OverflowError)


def send(adapter: Adapter, request: Request, deadline: float) -> http.Reply:
    """Returns once the headers of a successful reply are in."""
    key = adapter.target.api_key
    if not (key.isascii() and key.isprintable()):
        raise failures.unusable_key(adapter.target)
    with provider_errors(adapter):
        return transport.send(request, deadline)


def fetch(adapter: Adapter, request: Request, deadline: float) -> Json:
    return read_json(adapter, send(adapter, request, deadline), deadline)


def read_json(adapter: Adapter, response: http.Reply, deadline: float) -> Json:
    with provider_errors(adapter):
        reply: Json = from_json(transport.read_all(response, deadline), allow_inf_nan=False)
    return reply


def open_stream(
    adapter: Adapter,
    request: Request,
    reader: EventReader[T],
    deadline: float,
    *,
    first_chunk_by: float | None = None,
) -> "Stream[T]":
    """Returns once the first event is in, so a failure before any output can fail over."""
    start_by = min(deadline, first_chunk_by or deadline)
    return Stream(adapter, send(adapter, request, start_by), reader, start_by, deadline)


class Stream(Generic[T]):
    """Iterates over batches of what the reader gives, one batch a network read.

    If the stream breaks, or ends before the answer does, the events before that point come
    first and then a `ProviderError`.
    """

    def __init__(
        self,
        adapter: Adapter,
        response: http.Reply,
        reader: EventReader[T],
        start_by: float,
        deadline: float,
    ) -> None:
        self.adjusted = adapter.adjustments.names
        self.headers = response.headers
        self._adapter = adapter
        self._response = response
        self._reader = reader
        self._deadline = deadline
        self._failure: ProviderError | None = None
        self._over = False
        # A first chunk often holds only the role.
        self.has_output = False
        self._first = self._read_batch(start_by)
        if self._failure and not self.has_output:
            raise self._failure

    @property
    def usage(self) -> Usage | None:
        """The latest that the provider reported. After a break it may lag behind the output."""
        return credible(self._reader.usage, self.has_output)

    def __iter__(self) -> Iterator[list[T]]:
        batch, self._first = self._first, []
        try:
            while batch:
                yield batch
                batch = self._read_batch(self._deadline)
            if self._failure:
                raise self._failure
            transport.drain(self._response)
        finally:
            self.close()

    def close(self) -> None:
        """Hangs up, which tells the provider to stop. Iterating to the end does it too."""
        self._over = True
        self._response.close()

    def _read_batch(self, deadline: float) -> list[T]:
        batch: list[T] = []
        try:
            with provider_errors(self._adapter):
                while not batch and not self._over:
                    self._read_into(batch, deadline)
        except ProviderError as failure:
            failure.usage = self._reader.usage or failure.usage
            self._failure = failure
            self.close()
        self.has_output = self.has_output or any(map(self._reader.is_output, batch))
        return batch

    def _read_into(self, batch: list[T], deadline: float) -> None:
        reader = self._reader
        received = self._response.read_some(deadline)
        batch.extend(reader.feed(received) if received else reader.flush())
        self._over = reader.ended or not received
        if self._over and not reader.complete:
            raise BrokenReply("ended its stream before the answer was complete")


@contextmanager
def provider_errors(adapter: Adapter) -> Iterator[None]:
    """Causes are cut off: their text can hold the provider's address, key or answer."""
    target = adapter.target
    try:
        yield
    except Refusal as refusal:
        failure = failures.refused(target, refusal, bad_key=adapter.rejects_key(refusal))
        with suppress(*_WRONG_SHAPE):
            failure.usage = adapter.usage_in(refusal.body)
        raise failure from None
    except BrokenReply as error:
        raise failures.broken(target, str(error)) from None
    except Unreachable:
        raise failures.broken(target, "could not be reached") from None
    except TimeoutError:
        raise failures.timed_out(target) from None
    except ssl.SSLError:
        raise failures.broken(target, "could not be reached over a trusted connection") from None
    except http.Unanswered:
        raise failures.broken(target, "closed the connection without answering") from None
    except OSError:
        raise failures.broken(target, "broke off the connection") from None
    except _WRONG_SHAPE:
        what = f"sent a reply that does not follow the {target.protocol} protocol"
        raise failures.broken(target, what) from None


@contextmanager
def keeping_usage(adapter: Adapter, usage: Callable[[], Usage | None]) -> Iterator[None]:
    """As `provider_errors`, and the error carries what the provider had reported as used."""
    try:
        with provider_errors(adapter):
            yield
    except ProviderError as failure:
        with suppress(*_WRONG_SHAPE):
            failure.usage = usage() or failure.usage
        raise
