"""Calling a model, under the caller's limits and at the caller's cost.

Bodies and replies are in OpenAI's formats, with a catalog slug as `model`. Permission is not
checked here: require `models.use` where the caller chose the model. `request_type` and `metadata`
go to the usage log.
"""

from collections.abc import Iterator

from tollgate.base.money import usd_text
from tollgate.base.types import Json
from tollgate.inference.call import ModelCall
from tollgate.inference.caller import Caller
from tollgate.metering.billing.calls import Ending
from tollgate.metering.billing.tokens import produced_bytes
from tollgate.providers import client
from tollgate.providers.model import ProviderError, Usage

COST_HEADER = "tollgate-cost-usd"


def complete(
    caller: Caller, body: Json, request_type: str, *, metadata: Json | None = None
) -> Json:
    """A chat completion. Its `usage` is an estimate if the provider reported none."""
    call = ModelCall(caller, body, "chat", request_type, metadata)
    reply = call.send(client.chat)
    choices = () if reply.usage else reply.body["choices"]
    usage = call.settle(reply.usage, sum(produced_bytes(choice["message"]) for choice in choices))
    caller.reply_headers[COST_HEADER] = usd_text(caller.cost)
    return reply.body | {"model": call.model.slug, "usage": usage.to_openai()}


def embed(caller: Caller, body: Json, request_type: str, *, metadata: Json | None = None) -> Json:
    call = ModelCall(caller, body, "embedding", request_type, metadata)
    reply = call.send(client.embed)
    tokens = call.settle(reply.usage, 0).input_tokens
    caller.reply_headers[COST_HEADER] = usd_text(caller.cost)
    usage = {"prompt_tokens": tokens, "total_tokens": tokens}
    return reply.body | {"model": call.model.slug, "usage": usage}


def stream(
    caller: Caller, body: Json, request_type: str, *, metadata: Json | None = None
) -> "MeteredStream":
    """Returns once the first chunk is in: until then, a failure is an ordinary error reply."""
    call = ModelCall(caller, body | {"stream": True}, "chat", request_type, metadata)
    upstream = call.send(
        lambda target, sent, by: client.stream_chat(
            target, sent, caller.deadline, first_chunk_by=by
        )
    )
    metered = MeteredStream(call, upstream)
    # A generator that is never started never runs its `finally`.
    caller.afterwards.append(metered.close)
    # The headers leave before the cost is known, so that of earlier calls would mislead.
    caller.reply_headers.pop(COST_HEADER, None)
    return metered


class MeteredStream:
    """Batches of chunks, none with usage. It is settled before the iteration ends.

    If the provider's stream breaks, the chunks so far are followed by a `ProviderError`.
    """

    def __init__(self, call: ModelCall, upstream: client.ChatStream) -> None:
        self._call = call
        self._upstream = upstream
        self._produced = 0
        # What was charged for, once the stream is over.
        self.usage: Usage | None = None

    def __iter__(self) -> Iterator[list[Json]]:
        slug = self._call.model.slug
        try:
            for batch in self._upstream:
                for chunk in batch:
                    chunk["model"] = slug
                    for choice in chunk["choices"]:
                        self._produced += produced_bytes(choice["delta"])
                yield batch
            self._end("success")
        except ProviderError as failure:
            self._end("error", failure)
            raise
        finally:
            self.close()

    def close(self) -> None:
        """Hang up, and charge for what has been produced. Does nothing once the stream is over."""
        self._end("cancelled")

    def _end(self, status: Ending, failure: ProviderError | None = None) -> None:
        if self.usage is not None:
            return
        self._upstream.close()
        if failure:
            self._call.note_failure(failure)
        if failure and not self._upstream.has_output:
            self.usage = Usage()
            self._call.release(failure)
        else:
            self.usage = self._call.settle(self._upstream.usage, self._produced, status, failure)
