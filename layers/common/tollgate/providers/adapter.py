"""What a protocol has to provide. Adapters translate; they never touch the network.

To add one, write a package beside this file whose `adapter` module defines `ADAPTER`, a
subclass of `Adapter`, and add the package's name to `PROTOCOLS`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from importlib import import_module

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.failures import Refusal
from tollgate.providers.model import Reply, Target, Usage
from tollgate.providers.transport import Request

PROTOCOLS = ("openai", "anthropic", "gemini", "bedrock", "azure")

# xAI and Gemini answer a bad key with 400.
_BAD_KEY = re.compile(r"Incorrect API key|API key (not valid|expired)|Please pass a valid API key")


class StreamReader(ABC):
    """Turns one stream's bytes into OpenAI chunks."""

    usage: Usage | None = None
    ended = False
    """The provider has marked the end of its stream."""

    @property
    @abstractmethod
    def complete(self) -> bool:
        """Whether every choice has had its finish reason."""

    @abstractmethod
    def feed(self, received: bytes) -> Iterator[Json]:
        """Raises `Refusal` at an error event."""

    def flush(self) -> Iterator[Json]:
        """What is left to say once the provider has closed the stream."""
        return iter(())


class Adapter(ABC):
    """Serves one request. Methods that build a `Request` raise `Invalid` for what cannot be."""

    def __init__(self, target: Target) -> None:
        self.target = target

    @abstractmethod
    def chat_request(self, body: Json, *, stream: bool) -> Request: ...

    @abstractmethod
    def chat_reply(self, reply: Json) -> Reply: ...

    @abstractmethod
    def stream_reader(self) -> StreamReader: ...

    @abstractmethod
    def key_check_request(self) -> Request:
        """A free call that needs a working key."""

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
    return _adapter_class(target.protocol)(target)


@cache
def _adapter_class(protocol: str) -> type[Adapter]:
    if protocol not in PROTOCOLS:
        raise Invalid("protocol", f"Unknown protocol '{protocol}'. Use: {', '.join(PROTOCOLS)}.")
    found: type[Adapter] = import_module(f"tollgate.providers.{protocol}.adapter").ADAPTER
    return found
