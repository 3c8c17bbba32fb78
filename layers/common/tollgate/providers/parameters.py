"""Readers for request fields that raise a 422 naming the field."""

from collections.abc import Set
from typing import Any, TypeVar

from tollgate.base.errors import Invalid
from tollgate.base.types import Json

T = TypeVar("T")

OUTPUT_LIMITS = ("max_completion_tokens", "max_tokens")
_KINDS: dict[type, str] = {
    str: "a string",
    int: "an integer",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}


def expect(value: Any, kind: type[T], param: str) -> T:
    if type(value) is kind or (kind is float and type(value) is int):
        return value  # type: ignore[return-value]
    raise Invalid(param, f"'{param}' must be {_KINDS[kind]}.")


def optional(parent: Json, name: str, kind: type[T], within: str = "") -> T | None:
    value = parent.get(name)
    return None if value is None else required(parent, name, kind, within)


def required(parent: Json, name: str, kind: type[T], within: str = "") -> T:
    return expect(parent.get(name), kind, f"{within}.{name}" if within else name)


def output_limit(body: Json) -> int | None:
    """The lower of OpenAI's two names for the limit, so that neither can be used to pass it."""
    limits = []
    for name in OUTPUT_LIMITS:
        if (limit := optional(body, name, int)) is not None:
            if limit < 1:
                raise Invalid(name, f"'{name}' must be at least 1.")
            limits.append(limit)
    return min(limits, default=None)


def refuse_respelled(body: Json, governed: Set[str]) -> None:
    """Servers written in Go, such as Ollama, would read `Model` in place of our `model`.

    `governed` are the fields that a call is authorized and held for.
    """
    for name in body.keys() - governed:
        if name.casefold() in governed:
            raise Invalid(name, f"Write '{name}' as '{name.casefold()}'.")
