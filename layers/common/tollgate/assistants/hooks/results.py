"""What a server-side tool gives back to the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from tollgate.base.types import Json

RESULT_BYTES = 256 * 1024


@dataclass(frozen=True)
class ToolResult:
    text: str
    failed: bool = False
    # From a worker: messages to put after the step's tool results.
    messages: Sequence[Json] = ()


def failure(reason: str) -> ToolResult:
    return ToolResult(f"Error: {reason}", failed=True)
