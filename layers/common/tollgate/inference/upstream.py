"""A provider's stream, as the metered call reads it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from tollgate.base.types import Json
from tollgate.metering.pricing.tokens import produced_bytes
from tollgate.providers.exchange import Stream
from tollgate.providers.model import Usage


class Upstream(Protocol):
    """A provider's stream. If it breaks, the batches so far are followed by a `ProviderError`."""

    @property
    def usage(self) -> Usage | None: ...

    @property
    def has_output(self) -> bool: ...

    @property
    def produced_bytes(self) -> int: ...

    def __iter__(self) -> Iterator[list[Any]]: ...

    def close(self) -> None: ...


class Measuring(Protocol):
    @property
    def produced_bytes(self) -> int: ...


class Relayed:
    """The `Upstream` of a stream whose reader measures the output."""

    def __init__(self, stream: Stream[Any], reader: Measuring) -> None:
        self._stream = stream
        self._reader = reader

    @property
    def usage(self) -> Usage | None:
        return self._stream.usage

    @property
    def has_output(self) -> bool:
        return self._stream.has_output

    @property
    def produced_bytes(self) -> int:
        return self._reader.produced_bytes

    def __iter__(self) -> Iterator[list[Any]]:
        return iter(self._stream)

    def close(self) -> None:
        self._stream.close()


@dataclass(slots=True)
class _Output:
    produced_bytes: int = 0


class ChatChunks(Relayed):
    """Chunks that name the model by its slug, measured as they pass."""

    def __init__(self, stream: Stream[Json], slug: str) -> None:
        self._output = _Output()
        self._slug = slug
        super().__init__(stream, self._output)

    def __iter__(self) -> Iterator[list[Json]]:
        for batch in self._stream:
            for chunk in batch:
                chunk["model"] = self._slug
                for choice in chunk["choices"]:
                    self._output.produced_bytes += produced_bytes(choice["delta"])
            yield batch
