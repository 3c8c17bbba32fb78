"""What a dialect supplies to a metered call: its request, in a form that a provider is sent.

A request passes through where client and provider speak the same dialect. Anywhere else it is
translated to `Chat`, the neutral form, which every protocol has an adapter for.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, Self

from tollgate.base.errors import ApiError, Invalid
from tollgate.base.types import Json
from tollgate.catalog.models import ModelKind
from tollgate.inference.upstream import ChatChunks, Upstream
from tollgate.metering.pricing.bodies import Dialect
from tollgate.metering.pricing.tokens import produced_bytes
from tollgate.providers import client
from tollgate.providers.model import Reply, Target

__all__ = ["Ask", "Attempt", "Chat", "Embeddings", "Exchange", "Upstream"]

_SEND_TEXT = (
    " The input was token ids, which only OpenAI's models take. In LangChain's OpenAIEmbeddings, "
    "set `check_embedding_ctx_length=False` to have it send text."
)


@dataclass(frozen=True, slots=True)
class Attempt:
    """One try at one provider. Times are `time.monotonic()`'s."""

    target: Target
    # The exchange's, with the output limit that was paid for.
    body: Json
    # The catalog's name for the model, which is the one that replies give.
    slug: str
    # For a whole reply, or for a stream's first event.
    answer_by: float
    # For a stream's last event.
    deadline: float
    # Those of the exchange's that may be sent.
    betas: tuple[str, ...] = ()


class Exchange(ABC):
    """It may be tried at several providers, so it keeps nothing of one attempt."""

    dialect: ClassVar[Dialect] = "chat"
    kind: ClassVar[ModelKind] = "chat"

    def __init__(self, body: Json, betas: tuple[str, ...] = ()) -> None:
        self.body = body
        # The values of the `anthropic-beta` header. Some change the price.
        self.betas = betas

    @abstractmethod
    def check(self, target: Target) -> Iterable[str]:
        """The fields that would be adjusted, or else `Invalid`. Needs no key and no network."""

    @abstractmethod
    def fetch(self, attempt: Attempt) -> Reply: ...

    @abstractmethod
    def open(self, attempt: Attempt) -> Upstream:
        """Returns once the first event is in: until then, a failure can fail over."""

    @abstractmethod
    def produced_bytes(self, reply: Json) -> int:
        """How much the model wrote, for a reply that reports no usage."""

    def count(self, target: Target, deadline: float) -> int | None:
        """The provider's own free count of the input tokens, if it has one."""
        return None

    def own_name(self, field: str) -> str:
        """What the client calls a field of `body`."""
        return field


@dataclass(frozen=True, slots=True)
class Ask:
    """What a dialect wants of a model. `request_type` and `metadata` go to the usage log."""

    model: str
    # Gives the same object for all targets that take the same form, or raises `Invalid`.
    choose: Callable[[Target], Exchange]
    request_type: str
    metadata: Json | None = None
    kind: ModelKind = "chat"

    @classmethod
    def of(cls, exchange: Exchange, request_type: str, metadata: Json | None = None) -> Self:
        """For a request that has one form."""
        model = exchange.body["model"]
        return cls(model, lambda target: exchange, request_type, metadata, exchange.kind)


class Chat(Exchange):
    """A translation gives the fields that it left out, and its own `names` for chat's fields."""

    def __init__(
        self, body: Json, adjusted: Iterable[str] = (), names: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(body)
        self._adjusted = list(adjusted)
        self._names = names or {}

    def check(self, target: Target) -> Iterable[str]:
        return [*self._adjusted, *client.check_chat(target, self.body)]

    def fetch(self, attempt: Attempt) -> Reply:
        return client.chat(attempt.target, attempt.body, attempt.answer_by)

    def open(self, attempt: Attempt) -> Upstream:
        body = attempt.body | {"stream": True}
        chunks = client.stream_chat(
            attempt.target, body, attempt.deadline, first_chunk_by=attempt.answer_by
        )
        return ChatChunks(chunks, attempt.slug)

    def produced_bytes(self, reply: Json) -> int:
        return sum(produced_bytes(choice["message"]) for choice in reply["choices"])

    def count(self, target: Target, deadline: float) -> int | None:
        return client.count_tokens(target, self.body, deadline)

    def own_name(self, field: str) -> str:
        outermost = field.partition("[")[0].partition(".")[0]
        return self._names.get(field) or self._names.get(outermost, field)


class Embeddings(Exchange):
    kind = "embedding"

    def check(self, target: Target) -> Iterable[str]:
        with self._advising_text():
            return client.check_embed(target, self.body)

    def fetch(self, attempt: Attempt) -> Reply:
        with self._advising_text():
            return client.embed(attempt.target, attempt.body, attempt.answer_by)

    def open(self, attempt: Attempt) -> Upstream:
        raise Invalid("stream", "Embeddings cannot be streamed: leave out `stream`.")

    def produced_bytes(self, reply: Json) -> int:
        return 0

    @contextmanager
    def _advising_text(self) -> Iterator[None]:
        """LangChain sends token ids by default, so its user does not know that they were sent."""
        try:
            yield
        except ApiError as refusal:
            given = self.body["input"]
            has_ids = isinstance(given, list) and not isinstance(given[0], str)
            if has_ids and refusal.code in ("validation_error", "invalid_request"):
                refusal.message += _SEND_TEXT
            raise
