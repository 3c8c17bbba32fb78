"""What a provider call takes and gives."""

from dataclasses import astuple, dataclass, field
from operator import add
from typing import Self, TypeGuard

from tollgate.base.errors import ApiError
from tollgate.base.types import Json

# No call comes near it. More is a fault at the provider, such as -1 read as unsigned.
_MOST_TOKENS = 10**9


@dataclass(frozen=True, slots=True)
class Target:
    """One model at one provider, with the key to call it."""

    protocol: str
    base_url: str
    api_key: str = field(repr=False)
    model: str
    provider_slug: str
    max_output_tokens: int | None = None


@dataclass(frozen=True, slots=True)
class Usage:
    """Cache reads and writes are part of `input_tokens`, and reasoning of `output_tokens`."""

    input_tokens: int = 0
    output_tokens: int = 0
    cache_read_tokens: int = 0
    cache_write_tokens: int = 0
    reasoning_tokens: int = 0

    @classmethod
    def from_openai(cls, usage: object) -> Self | None:
        """Reads a `usage` object. None means that it holds no counts to bill by."""
        has_own = isinstance(usage, dict) and usage.get("completion_tokens") is not None
        if not is_billable(
            usage, "prompt_tokens", "completion_tokens" if has_own else "total_tokens"
        ):
            return None
        prompt = token_count(usage, "prompt_tokens")
        completion = token_count(usage, "completion_tokens")
        total = token_count(usage, "total_tokens")
        if not (prompt or completion or total):
            return None
        # xAI and Gemini bill reasoning, but count it only in the total.
        uncounted = max(0, total - prompt - completion)
        return cls(
            input_tokens=prompt,
            output_tokens=completion + uncounted,
            cache_read_tokens=token_count(usage, "prompt_tokens_details", "cached_tokens"),
            cache_write_tokens=token_count(usage, "prompt_tokens_details", "cache_write_tokens"),
            reasoning_tokens=token_count(usage, "completion_tokens_details", "reasoning_tokens")
            or uncounted,
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(add, astuple(self), astuple(other)))

    def to_openai(self) -> Json:
        return {
            "prompt_tokens": self.input_tokens,
            "completion_tokens": self.output_tokens,
            "total_tokens": self.input_tokens + self.output_tokens,
            "prompt_tokens_details": {
                "cached_tokens": self.cache_read_tokens,
                "cache_write_tokens": self.cache_write_tokens,
            },
            "completion_tokens_details": {"reasoning_tokens": self.reasoning_tokens},
        }


def is_billable(usage: object, *needed: str) -> bool:
    """Without one of its main counts, a report would make that side of the call free."""
    return isinstance(usage, dict) and all(_is_count(usage.get(name)) for name in needed)


def token_count(usage: object, *path: str) -> int:
    """The count at `path`, or 0: an impossible number must never reach a bill."""
    for name in path:
        usage = usage.get(name) if isinstance(usage, dict) else None
    return int(usage) if _is_count(usage) else 0


def _is_count(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value <= _MOST_TOKENS


@dataclass(frozen=True, slots=True)
class Reply:
    """A whole answer in OpenAI's format. `usage` is None if the provider reported none."""

    body: Json
    usage: Usage | None


class ProviderError(ApiError):
    """A failed provider call. `retryable` says that another key or provider may do better."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        *,
        retryable: bool,
        upstream_status: int | None = None,
        retry_after: int | None = None,
        param: str | None = None,
    ) -> None:
        headers = None if retry_after is None else {"retry-after": str(retry_after)}
        super().__init__(status, code, message, param=param, headers=headers)
        self.retryable = retryable
        self.upstream_status = upstream_status
        self.retry_after = retry_after
