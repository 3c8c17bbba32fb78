"""Calling a model, under the caller's limits and at the caller's cost.

`fetch`, `open` and `count` serve any dialect. `complete`, `stream` and `embed` take and give
OpenAI's formats, with a catalog slug as `model`. A key's scopes are not checked here: require
`models.use` where the caller chose the model. `request_type` and `metadata` go to the usage log.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from tollgate.base.money import Nano, to_usd, usd_text
from tollgate.base.types import Json
from tollgate.inference.call import COST_HEADER, ModelCall
from tollgate.inference.caller import Caller
from tollgate.inference.choices import able_to_serve
from tollgate.inference.counting import providers_count
from tollgate.inference.exchange import Ask, Attempt, Chat, Embeddings, Exchange, Upstream
from tollgate.inference.routing import Router
from tollgate.metering.billing.calls import Ending
from tollgate.metering.pricing.tokens import estimate_input
from tollgate.providers.model import ProviderError, Usage

__all__ = [
    "Answer",
    "Ask",
    "MeteredStream",
    "complete",
    "count",
    "embed",
    "fetch",
    "open",
    "stream",
]


@dataclass(frozen=True, slots=True)
class Answer:
    # The form that the provider was sent, and so the dialect of `body`.
    exchange: Exchange
    body: Json
    # What was charged for: an estimate if the provider reported none.
    usage: Usage
    price: Nano
    slug: str


def fetch(caller: Caller, ask: Ask) -> Answer:
    call = ModelCall(caller, ask)
    reply = call.send(lambda exchange, attempt: exchange.fetch(attempt))
    exchange = call.choice.exchange
    usage = call.settle(reply.usage, 0 if reply.usage else exchange.produced_bytes(reply.body))
    caller.reply_headers[COST_HEADER] = usd_text(caller.price)
    return Answer(exchange, reply.body, usage, call.price, call.model.slug)


def open(caller: Caller, ask: Ask) -> "MeteredStream":
    """Returns once the first event is in: until then, a failure is an ordinary error."""
    call = ModelCall(caller, ask)

    def begin(exchange: Exchange, attempt: Attempt) -> tuple[Upstream, Iterator[list[Any]]]:
        upstream = exchange.open(attempt)
        return upstream, _once_it_has_output(upstream) if call.has_backup else iter(upstream)

    metered = MeteredStream(call, *call.send(begin))
    # A generator that is never started never runs its `finally`.
    caller.afterwards.append(metered.close)
    # The headers leave before the cost is known, so that of earlier calls would mislead.
    caller.reply_headers.pop(COST_HEADER, None)
    return metered


def count(caller: Caller, ask: Ask) -> int:
    """The input tokens, by the provider's own count if it has one."""
    caller.require_model(ask.model)
    choice = able_to_serve(caller, ask, Router(caller.store, ask.model).offers(ask.kind))[0]
    caller.admit()
    caller.adjust(*choice.adjusted)
    counted, form = providers_count(caller, choice), choice.exchange
    return estimate_input(form.body, form.kind, form.dialect) if counted is None else counted


def complete(
    caller: Caller, body: Json, request_type: str, *, metadata: Json | None = None
) -> Json:
    """A chat completion. Its `usage` is an estimate if the provider reported none."""
    answer = fetch(caller, Ask.of(Chat(body), request_type, metadata))
    return answer.body | {"model": answer.slug, "usage": priced_usage(caller, answer.usage)}


def embed(caller: Caller, body: Json, request_type: str, *, metadata: Json | None = None) -> Json:
    answer = fetch(caller, Ask.of(Embeddings(body), request_type, metadata))
    tokens = answer.usage.input_tokens
    usage = {"prompt_tokens": tokens, "total_tokens": tokens}
    return answer.body | {"model": answer.slug, "usage": usage}


def stream(
    caller: Caller, body: Json, request_type: str, *, metadata: Json | None = None
) -> "MeteredStream":
    """Batches of chat chunks, none with usage."""
    return open(caller, Ask.of(Chat(body | {"stream": True}), request_type, metadata))


def priced_usage(caller: Caller, usage: Usage) -> Json:
    """A chat reply's `usage`. A visitor with a public key is not told what the platform pays."""
    price = {} if caller.auth.key_type == "public" else {"cost": to_usd(caller.price)}
    return usage.to_openai() | price


def _once_it_has_output(upstream: Upstream) -> Iterator[list[Any]]:
    """Providers often open a stream and only then find that they are overloaded.

    Until the answer begins, the opening events are held back, so that a backup can still serve.
    """
    batches = iter(upstream)
    opening: list[Any] = []
    try:
        while not upstream.has_output and (batch := next(batches, None)) is not None:
            opening += batch
    except BaseException:
        upstream.close()
        raise
    return chain([opening], batches) if opening else batches


class MeteredStream:
    """Batches of the exchange's events. It is settled before the iteration ends.

    If the provider's stream breaks, the batches so far are followed by a `ProviderError`.
    """

    def __init__(self, call: ModelCall, upstream: Upstream, batches: Iterator[list[Any]]) -> None:
        self._call = call
        self._batches = batches
        self._upstream = upstream
        self.exchange = call.choice.exchange
        self.slug = call.model.slug
        # What was charged for, once the stream is over.
        self.usage: Usage | None = None

    @property
    def price(self) -> Nano:
        return self._call.price

    def __iter__(self) -> Iterator[list[Any]]:
        try:
            yield from self._batches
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
        upstream = self._upstream
        upstream.close()
        if failure:
            self._call.note_failure(failure)
        if failure and not upstream.has_output and (upstream.usage or Usage()).is_zero:
            self.usage = Usage()
            self._call.release(failure)
        else:
            self.usage = self._call.settle(upstream.usage, upstream.produced_bytes, status, failure)
