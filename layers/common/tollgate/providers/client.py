"""Calls any provider with OpenAI's request and reply formats.

A deadline is a value of `time.monotonic()`. A request that the protocol cannot express raises
`Invalid` before anything is sent; every other failure is a `ProviderError`.
"""

from tollgate.base.types import Json
from tollgate.infra.lean_clients import http
from tollgate.providers.adapter import Adapter, adapter_for, chat_adapter_for
from tollgate.providers.exchange import (
    Stream,
    fetch,
    keeping_usage,
    provider_errors,
    read_json,
    send,
)
from tollgate.providers.model import Reply, Target, Usage, credible, has_output
from tollgate.providers.trimming import TrimmedReader, trim_completion


def check_chat(target: Target, body: Json) -> tuple[str, ...]:
    """The fields that would be adjusted. Needs no key and no network.

    Raises `Invalid` if the target cannot serve this request.
    """
    adapter = chat_adapter_for(target, body)
    adapter.chat_request(body, stream=bool(body.get("stream")))
    return adapter.adjustments.names


def check_embed(target: Target, body: Json) -> tuple[str, ...]:
    """As `check_chat`, for embeddings."""
    adapter = adapter_for(target)
    adapter.embedding_requests(body)
    return adapter.adjustments.names


def chat(target: Target, body: Json, deadline: float) -> Reply:
    adapter = chat_adapter_for(target, body)
    received = fetch(adapter, adapter.chat_request(body, stream=False), deadline)
    with keeping_usage(adapter, lambda: adapter.usage_in(received)):
        reply = adapter.chat_reply(received)
        produced = any(has_output(choice["message"]) for choice in reply.body["choices"])
        if adapter.trim:
            trim_completion(reply.body, adapter.trim)
    return Reply(reply.body, credible(reply.usage, produced), adapter.adjustments.names)


def stream_chat(
    target: Target, body: Json, deadline: float, *, first_chunk_by: float | None = None
) -> "ChatStream":
    """Returns once the first chunk is in, so a failure before any output can fail over."""
    adapter = chat_adapter_for(target, body)
    request = adapter.chat_request(body, stream=True)
    start_by = min(deadline, first_chunk_by or deadline)
    return ChatStream(adapter, send(adapter, request, start_by), start_by, deadline)


def embed(target: Target, body: Json, deadline: float) -> Reply:
    """If a call that had to be split fails, the error's `usage` is that of the parts served."""
    adapter = adapter_for(target)
    requests = adapter.embedding_requests(body)
    replies: list[Json] = []

    def served() -> Usage | None:
        tokens = sum(map(adapter.embedded_tokens, requests, replies))
        return Usage(input_tokens=tokens) if tokens else None

    with keeping_usage(adapter, served):
        for request in requests:
            response = send(adapter, request, deadline)
            part = read_json(adapter, response, deadline)
            replies.append(adapter.embedded_part(part, response.headers))
        reply = adapter.embedding_reply(body, replies)
    return Reply(reply.body, reply.usage, adapter.adjustments.names)


def count_tokens(target: Target, body: Json, deadline: float) -> int | None:
    """A chat request's input, by the provider's free count. None if the provider has none."""
    adapter = adapter_for(target)
    request = adapter.count_request(body)
    if request is None:
        return None
    reply = fetch(adapter, request, deadline)
    with provider_errors(adapter):
        return adapter.counted(reply)


def check_key(target: Target, deadline: float) -> None:
    """Raises `ProviderError` unless the provider accepts the key. `target.model` is not used."""
    adapter = adapter_for(target)
    fetch(adapter, adapter.key_check_request(), deadline)


class ChatStream(Stream[Json]):
    """Batches of OpenAI chunks, none of which holds usage."""

    def __init__(
        self, adapter: Adapter, response: http.Reply, start_by: float, deadline: float
    ) -> None:
        reader = adapter.stream_reader()
        if adapter.trim:
            reader = TrimmedReader(reader, adapter.trim)
        super().__init__(adapter, response, reader, start_by, deadline)
