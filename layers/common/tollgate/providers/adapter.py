"""What a protocol has to provide. Adapters translate; they never touch the network.

To add one, write a package beside this file whose `adapter` module defines `ADAPTER`, a
subclass of `Adapter`, and add the package's name to `PROTOCOLS`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import Generic, TypeVar

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.failures import Refusal
from tollgate.providers.model import Reply, Target, Trim, Usage, has_output
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.transport import Request

T = TypeVar("T")

PROTOCOLS = ("openai", "anthropic", "gemini", "bedrock", "azure")

# xAI and Gemini answer a bad key with 400.
_BAD_KEY = re.compile(r"Incorrect API key|API key (not valid|expired)|Please pass a valid API key")


class EventReader(ABC, Generic[T]):
    """Turns one stream's bytes into events."""

    usage: Usage | None = None
    ended = False
    """The provider has marked the end of its stream."""

    @property
    @abstractmethod
    def complete(self) -> bool:
        """Whether the whole answer is in."""

    @abstractmethod
    def feed(self, received: bytes) -> Iterator[T]:
        """Raises `Refusal` at an error event."""

    @abstractmethod
    def is_output(self, event: T) -> bool:
        """Whether the event holds some of the answer. Asked only until one does."""

    def flush(self) -> Iterator[T]:
        """What is left to say once the provider has closed the stream."""
        return iter(())


class StreamReader(EventReader[Json]):
    """Turns one stream's bytes into OpenAI chunks."""

    def is_output(self, event: Json) -> bool:
        return any(has_output(choice["delta"]) for choice in event["choices"])


class Adapter(ABC):
    """Serves one request. Methods that build a `Request` raise `Invalid` for what cannot be."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.profile = profile_for(target)
        self.adjustments = Adjustments()
        self.trim: Trim | None = None

    @abstractmethod
    def chat_request(self, body: Json, *, stream: bool) -> Request: ...

    @abstractmethod
    def chat_reply(self, reply: Json) -> Reply: ...

    @abstractmethod
    def stream_reader(self) -> StreamReader: ...

    @abstractmethod
    def key_check_request(self) -> Request:
        """A free call that needs a working key."""

    def request(self, path: str, body: Json | None = None) -> Request:
        """To a path of this protocol's API, with the key."""
        raise NotImplementedError

    def usage_in(self, reply: Json) -> Usage | None:
        """What a whole reply reports as used. Asked when `chat_reply` has failed on it."""
        return None

    def count_request(self, body: Json) -> Request | None:
        """The free call that counts a chat request's input, if the provider has one."""
        return None

    def counted(self, reply: Json) -> int:
        raise NotImplementedError

    def embedded_part(self, reply: Json, headers: Mapping[str, str]) -> Json:
        """The reply to one of `embedding_requests`, with what only its headers tell."""
        return reply

    def embedded_tokens(self, request: Request, reply: Json) -> int:
        """What one served part of an embeddings call used."""
        return 0

    def embedding_requests(self, body: Json) -> list[Request]:
        raise Invalid("model", f"The {self.target.protocol} protocol has no embeddings.")

    def embedding_reply(self, body: Json, replies: list[Json]) -> Reply:
        raise NotImplementedError

    def rejects_key(self, refusal: Refusal) -> bool:
        if refusal.status == 400:
            return bool(_BAD_KEY.match(refusal.reason))
        return refusal.status == 401

    def url(self, path: str, *, version: str = "") -> str:
        """`path` under the base URL, which may already end in `version`, and may have a query."""
        base, _, query = self.target.base_url.partition("?")
        url = base.rstrip("/").removesuffix(version) + version + path
        return f"{url}{'&' if '?' in path else '?'}{query}" if query else url


def adapter_for(target: Target) -> Adapter:
    if (protocol := target.protocol) not in PROTOCOLS:
        raise Invalid("protocol", f"Unknown protocol '{protocol}'. Use: {', '.join(PROTOCOLS)}.")
    return _adapter_class(protocol)(target)


def chat_adapter_for(target: Target, body: Json) -> Adapter:
    """The protocol's own, unless the model takes this call only through the Responses API."""
    adapter = adapter_for(target)
    if has_responses_api(target) and adapter.profile.takes_only_as_response(body):
        return responses_adapter_for(target)
    return adapter


def has_responses_api(target: Target) -> bool:
    """Whether the provider has it, and serves this model there."""
    has_it = target.responses_api and target.protocol in ("openai", "azure")
    return has_it and profile_for(target).needs_responses != "unable"


def responses_adapter_for(target: Target) -> Adapter:
    return _adapter_class("openai_responses")(target)


@cache
def _adapter_class(package: str) -> type[Adapter]:
    found: type[Adapter] = import_module(f"tollgate.providers.{package}.adapter").ADAPTER
    return found
