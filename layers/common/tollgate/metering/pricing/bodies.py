"""A call as pricing sees it, and where each dialect keeps the size of its output."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, Protocol

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.catalog.models import Model, ProviderConfig
from tollgate.providers.parameters import OUTPUT_LIMITS, optional, output_limit

Dialect = Literal["chat", "responses", "messages"]

_LIMIT_NAMES = {"chat": "max_tokens", "responses": "max_output_tokens", "messages": "max_tokens"}
_MOST_CHOICES = 128
# Claude thinks for at least this many tokens, and they must be fewer than the output limit.
_LEAST_THINKING = 1024
_LEAST_RESPONSES_LIMIT = 16


class Priceable(Protocol):
    @property
    def model(self) -> Model: ...
    @property
    def configs(self) -> Sequence[ProviderConfig]: ...
    @property
    def body(self) -> Json: ...
    @property
    def dialect(self) -> Dialect: ...
    @property
    def betas(self) -> tuple[str, ...]: ...
    @property
    def count_input(self) -> Callable[[], int | None] | None: ...
    @property
    def is_strict(self) -> bool: ...
    @property
    def always_fits(self) -> bool: ...


def limit_name(dialect: Dialect) -> str:
    return _LIMIT_NAMES[dialect]


def asked_limit(body: Json, dialect: Dialect) -> int | None:
    if dialect == "chat":
        return output_limit(body)
    name = limit_name(dialect)
    limit = optional(body, name, int)
    # With a limit of 0, Anthropic fills its prompt cache and writes nothing.
    least = 0 if dialect == "messages" else 1
    if limit is not None and limit < least:
        raise Invalid(name, f"'{name}' must be at least {least}.")
    return limit


def with_limit(body: Json, dialect: Dialect, limit: int) -> Json:
    """The body with this output limit, and room in it for an answer. 0 changes nothing."""
    if not limit:
        return body
    given = [name for name in OUTPUT_LIMITS if body.get(name)] if dialect == "chat" else []
    names = given or [limit_name(dialect)]
    if all(body.get(name) == limit for name in names):
        return body
    changes: Json = dict.fromkeys(names, limit)
    budget = object_at(body, "thinking").get("budget_tokens")
    if isinstance(budget, int) and budget >= limit > _LEAST_THINKING:
        lowered = max(_LEAST_THINKING, limit * 3 // 4)
        changes["thinking"] = body["thinking"] | {"budget_tokens": lowered}
    return body | changes


def least_limit(call: Priceable) -> int:
    """The lowest output limit with which a provider takes the call."""
    body = call.body
    effort = body.get("reasoning_effort") or object_at(body, "reasoning").get("effort")
    has_budget = bool(object_at(body, "thinking").get("budget_tokens"))
    names = " ".join(config.provider_model_id for config in call.configs)
    if has_budget or ("claude" in names and effort not in (None, "none")):
        return _LEAST_THINKING + 1
    # A chat call to one of OpenAI's models may be sent to its Responses API.
    return _LEAST_RESPONSES_LIMIT if call.dialect == "responses" or "gpt-" in names else 1


def choices(body: Json) -> int:
    """How many answers are written, and so billed."""
    counts = {name: optional(body, name, int) for name in ("n", "best_of")}
    for name, count in counts.items():
        if count is not None and not 1 <= count <= _MOST_CHOICES:
            raise Invalid(name, f"'{name}' must be from 1 to {_MOST_CHOICES}.")
    return max(count or 1 for count in counts.values())


def objects(value: object) -> Iterator[Json]:
    if isinstance(value, list):
        yield from (member for member in value if isinstance(member, dict))


def object_at(holder: Json, name: str) -> Json:
    return found if isinstance(found := holder.get(name), dict) else {}


def word_at(holder: Json, name: str) -> str:
    """In lower case, and empty if absent. What is no string gives a word that nothing matches."""
    found = holder.get(name)
    return found.lower() if isinstance(found, str) else "" if found is None else "?"
