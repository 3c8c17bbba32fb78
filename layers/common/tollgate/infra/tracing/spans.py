"""What a request notes for its trace. No attribute ever holds a prompt, an answer or a secret."""

from dataclasses import dataclass, field

Attributes = dict[str, str | int | float | bool | None]


@dataclass(slots=True)
class Span:
    """Times are `time.monotonic()`'s. An attribute that is None is left out."""

    name: str
    started: float
    ended: float
    attributes: Attributes
    error_code: str | None = None


@dataclass(slots=True)
class Trace:
    """The request's own attributes, and a span for each call that it made."""

    attributes: Attributes = field(default_factory=dict)
    calls: list[Span] = field(default_factory=list)
