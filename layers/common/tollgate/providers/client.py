"""Calls any provider with OpenAI's request and reply formats.

A deadline is a value of `time.monotonic()`. A request that the protocol cannot express raises
`Invalid` before anything is sent; every other failure is a `ProviderError`.
"""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic_core import from_json

from tollgate.base.types import Json
from tollgate.infra.lean_clients import http
from tollgate.infra.lean_clients.connections import Unreachable
from tollgate.providers import failures, transport
from tollgate.providers.adapter import Adapter, adapter_for
from tollgate.providers.failures import BrokenReply, Refusal
from tollgate.providers.model import ProviderError, Reply, Target, Usage
from tollgate.providers.transport import Request


def check_chat(target: Target, body: Json) -> None:
    """Raises `Invalid` if the target cannot serve this request. Needs no key and no network."""
    adapter_for(target).chat_request(body, stream=bool(body.get("stream")))


def check_embed(target: Target, body: Json) -> None:
    """As `check_chat`, for embeddings."""
    adapter_for(target).embedding_requests(body)


def chat(target: Target, body: Json, deadline: float) -> Reply:
    adapter = adapter_for(target)
    request = adapter.chat_request(body, stream=False)
    with _as_provider_errors(adapter):
        return adapter.chat_reply(_fetch(adapter, request, deadline))


def stream_chat(
    target: Target, body: Json, deadline: float, *, first_chunk_by: float | None = None
) -> "ChatStream":
    """Returns once the first chunk is in, so a failure before any output can fail over."""
    adapter = adapter_for(target)
    request = adapter.chat_request(body, stream=True)
    start_by = min(deadline, first_chunk_by or deadline)
    with _as_provider_errors(adapter):
        response = _send(adapter, request, start_by)
    return ChatStream(adapter, response, start_by, deadline)


def embed(target: Target, body: Json, deadline: float) -> Reply:
    adapter = adapter_for(target)
    requests = adapter.embedding_requests(body)
    with _as_provider_errors(adapter):
        replies = [_fetch(adapter, request, deadline) for request in requests]
        return adapter.embedding_reply(body, replies)


def check_key(target: Target, deadline: float) -> None:
    """Raises `ProviderError` unless the provider accepts the key. `target.model` is not used."""
    adapter = adapter_for(target)
    with _as_provider_errors(adapter):
        _fetch(adapter, adapter.key_check_request(), deadline)


class ChatStream:
    """Iterates over batches of OpenAI chunks, one batch a network read.

    If the stream breaks, or ends without a finish reason, the chunks before that point come
    first and then a `ProviderError`. Chunks never hold usage.
    """

    def __init__(
        self, adapter: Adapter, response: http.Reply, start_by: float, deadline: float
    ) -> None:
        self._adapter = adapter
        self._response = response
        self._reader = adapter.stream_reader()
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
        return self._reader.usage

    def __iter__(self) -> Iterator[list[Json]]:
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

    def _read_batch(self, deadline: float) -> list[Json]:
        batch: list[Json] = []
        try:
            with _as_provider_errors(self._adapter):
                while not batch and not self._over:
                    self._read_into(batch, deadline)
        except ProviderError as failure:
            self._failure = failure
            self.close()
        self.has_output = self.has_output or any(map(_has_output, batch))
        return batch

    def _read_into(self, batch: list[Json], deadline: float) -> None:
        reader = self._reader
        received = self._response.read_some(deadline)
        batch.extend(reader.feed(received) if received else reader.flush())
        self._over = reader.ended or not received
        if self._over and not reader.complete:
            raise BrokenReply("ended its stream before the answer was complete")


def _has_output(chunk: Json) -> bool:
    deltas = (choice["delta"] for choice in chunk["choices"])
    return any(value for delta in deltas for name, value in delta.items() if name != "role")


def _send(adapter: Adapter, request: Request, deadline: float) -> http.Reply:
    key = adapter.target.api_key
    if not (key.isascii() and key.isprintable()):
        raise failures.unusable_key(adapter.target)
    return transport.send(request, deadline)


def _fetch(adapter: Adapter, request: Request, deadline: float) -> Json:
    body = transport.read_all(_send(adapter, request, deadline), deadline)
    reply: Json = from_json(body, allow_inf_nan=False)
    return reply


@contextmanager
def _as_provider_errors(adapter: Adapter) -> Iterator[None]:
    """Causes are cut off: their text can hold the provider's address, key or answer."""
    target = adapter.target
    try:
        yield
    except Refusal as refusal:
        raise failures.refused(target, refusal, bad_key=adapter.rejects_key(refusal)) from None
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
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        # Replies are read without a schema, for speed, so this is how a wrong shape shows.
        what = f"sent a reply that does not follow the {target.protocol} protocol"
        raise failures.broken(target, what) from None
