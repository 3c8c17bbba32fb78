"""What a provider call takes and gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Self, TypeGuard

from tollgate.base.errors import ApiError
from tollgate.base.types import Json

if TYPE_CHECKING:
    from tollgate.providers.profiles.override import ProfileOverride

# No call comes near it. More is a fault at the provider, such as -1 read as unsigned.
_MOST_TOKENS = 10**9
# Where compatible vendors put each count, OpenAI's own place first.
_SPELLINGS = {
    name: [path.split(".") for path in paths.split()]
    for name, paths in {
        "read": """prompt_tokens_details.cached_tokens prompt_cache_hit_tokens cached_tokens
            num_cached_tokens prompt_token_details.cached_tokens cache_read_input_tokens
            input_tokens_details.cached_tokens""",
        "written": """prompt_tokens_details.cache_write_tokens cache_creation_input_tokens
            prompt_tokens_details.cache_creation_tokens input_tokens_details.cache_write_tokens
            prompt_tokens_details.cache_creation_input_tokens""",
        "written_1h": """cache_creation.ephemeral_1h_input_tokens
            prompt_tokens_details.cache_creation_token_details.ephemeral_1h_input_tokens""",
        "reasoning": """completion_tokens_details.reasoning_tokens reasoning_tokens
            output_tokens_details.reasoning_tokens""",
        "audio_in": "prompt_tokens_details.audio_tokens",
        "audio_read": "prompt_tokens_details.cached_tokens_details.audio_tokens",
        "audio_out": "completion_tokens_details.audio_tokens",
        "searches": """server_tool_use.web_search_requests num_search_queries num_sources_used
            server_tool_use_details.web_search_requests""",
    }.items()
}


@dataclass(frozen=True, slots=True)
class Target:
    """One model at one provider, with the key to call it."""

    protocol: str
    base_url: str
    api_key: str = field(repr=False)
    model: str
    provider_slug: str
    max_output_tokens: int | None = None
    responses_api: bool = False
    """The server also has OpenAI's Responses API."""
    profile: "ProfileOverride | None" = None
    role_arn: str | None = None
    """On Bedrock, a role to assume in place of `api_key`, under the platform's `external_id`."""
    external_id: str | None = None
    slug: str = ""
    """The catalog's name for the model, which tells what it is where `model` is a deployment."""


@dataclass(frozen=True, slots=True)
class Usage:
    """Every count of tokens is part of `input_tokens` or of `output_tokens`.

    Cache reads, cache writes and audio input do not overlap, and one-hour writes are among
    `cache_write_tokens`.
    """

    input_tokens: int = 0
    output_tokens: int = 0
    cache_read_tokens: int = 0
    cache_write_tokens: int = 0
    reasoning_tokens: int = 0
    cache_write_1h_tokens: int = 0
    audio_input_tokens: int = 0
    audio_output_tokens: int = 0
    searches: int = 0
    service_tier: str | None = None
    """As the reply names it, in lower case. None for the standard tier."""
    region: str | None = None
    """Where the reply says that it was served, if that was one region."""
    tells_lifetimes: bool = field(default=True, compare=False)
    """False if the reply does not say which of its cache writes are for an hour."""

    @property
    def total_tokens(self) -> int:
        return self.input_tokens + self.output_tokens

    @property
    def is_zero(self) -> bool:
        return not (self.input_tokens or self.output_tokens or self.searches)

    @classmethod
    def from_openai(cls, usage: object, service_tier: object = None) -> Self | None:
        """Reads a `usage` object. None means that it holds no counts to bill by."""
        if not isinstance(usage, dict):
            return None
        if "prompt_tokens" not in usage:
            given = usage.get("input_tokens"), usage.get("output_tokens")
            usage = {"prompt_tokens": given[0], "completion_tokens": given[1]} | usage
        output_name = (
            "total_tokens" if usage.get("completion_tokens") is None else "completion_tokens"
        )
        if not is_billable(usage, "prompt_tokens", output_name):
            return None
        prompt = token_count(usage, "prompt_tokens")
        completion = token_count(usage, "completion_tokens")
        # xAI and Gemini bill reasoning, but count it only in the total.
        uncounted = max(0, token_count(usage, "total_tokens") - prompt - completion)
        found = {name: _first_count(usage, paths) for name, paths in _SPELLINGS.items()}
        uncached = prompt - found["read"] - found["written"]
        return cls(
            input_tokens=prompt,
            output_tokens=completion + uncounted,
            cache_read_tokens=found["read"],
            cache_write_tokens=found["written"],
            reasoning_tokens=found["reasoning"] or uncounted,
            cache_write_1h_tokens=min(found["written_1h"], found["written"]),
            audio_input_tokens=max(0, min(found["audio_in"] - found["audio_read"], uncached)),
            audio_output_tokens=min(found["audio_out"], completion),
            searches=found["searches"],
            service_tier=tier_named(service_tier or usage.get("service_tier")),  # Mistral's place
            tells_lifetimes=not found["written"] or _has_count(usage, _SPELLINGS["written_1h"]),
        )

    def __add__(self, other: Self) -> Self:
        counts = {name: getattr(self, name) + getattr(other, name) for name in _COUNTS}
        return type(self)(
            **counts,
            service_tier=other.service_tier or self.service_tier,
            region=other.region or self.region,
            tells_lifetimes=self.tells_lifetimes and other.tells_lifetimes,
        )

    def to_openai(self) -> Json:
        return {
            "prompt_tokens": self.input_tokens,
            "completion_tokens": self.output_tokens,
            "total_tokens": self.total_tokens,
            "prompt_tokens_details": {
                "cached_tokens": self.cache_read_tokens,
                "cache_write_tokens": self.cache_write_tokens,
                **_audio(self.audio_input_tokens),
            },
            "completion_tokens_details": {
                "reasoning_tokens": self.reasoning_tokens,
                **_audio(self.audio_output_tokens),
            },
        }


_COUNTS = tuple(each.name for each in fields(Usage) if each.type is int)


def credible(usage: Usage | None, produced: bool) -> Usage | None:
    """Some servers send zeros in place of counts. Beside an answer, those are no report."""
    return None if usage and produced and usage.is_zero else usage


def has_output(message: Json) -> bool:
    """Whether a message, or a delta of one, holds more than its role."""
    return any(value for name, value in message.items() if name != "role")


def tier_named(name: object) -> str | None:
    """A reply's service tier as `Usage` holds it. Each vendor has its word for the usual one."""
    tier = name.lower().removeprefix("service_tier_")[:32] if isinstance(name, str) else None
    return None if tier in ("", "auto", "default", "standard", "on_demand", "unspecified") else tier


def is_billable(usage: object, *needed: str) -> bool:
    """Without one of its main counts, a report would make that side of the call free."""
    return isinstance(usage, dict) and all(_is_count(usage.get(name)) for name in needed)


def token_count(usage: object, *path: str) -> int:
    """The count at `path`, or 0: an impossible number must never reach a bill."""
    return int(found) if _is_count(found := _at(usage, path)) else 0


def _at(holder: object, path: Sequence[str]) -> object:
    for name in path:
        holder = holder.get(name) if isinstance(holder, dict) else None
    return holder


def _has_count(usage: Json, paths: list[list[str]]) -> bool:
    return any(_is_count(_at(usage, path)) for path in paths)


def _first_count(usage: Json, paths: list[list[str]]) -> int:
    for path in paths:
        if path[0] in usage and (count := token_count(usage, *path)):
            return count
    return 0


def _audio(tokens: int) -> Json:
    return {"audio_tokens": tokens} if tokens else {}


def _is_count(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value <= _MOST_TOKENS


@dataclass(frozen=True, slots=True)
class Reply:
    """A whole answer in OpenAI's format. `usage` is None if the provider reported none."""

    body: Json
    usage: Usage | None
    adjusted: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Trim:
    """What was asked of an answer that the model cannot do, and the gateway does for it."""

    one_call: bool
    stops: tuple[str, ...]
    names: Mapping[str, str]
    """The caller's name for each tool that the model knows by another."""


class ProviderError(ApiError):
    """A failed provider call. `retryable` says that another key or provider may do better.

    `usage` is what the provider reported as used before it failed. `reason` is its own words,
    without the key. They can name the platform's account, so unless the status is 400 they are
    for the platform's eyes only.
    """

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
        usage: Usage | None = None,
        reason: str | None = None,
    ) -> None:
        headers = None if retry_after is None else {"retry-after": str(retry_after)}
        super().__init__(status, code, message, param=param, headers=headers)
        self.retryable = retryable
        self.upstream_status = upstream_status
        self.retry_after = retry_after
        self.usage = usage
        self.reason = reason
