"""A tool call's arguments: a JSON object, written as a text by a model."""

from typing import Literal

from pydantic_core import from_json

from tollgate.base.types import Json


def arguments_in(
    written: str, *, partial: bool | Literal["trailing-strings"] = False
) -> Json | None:
    """None unless it is an object. `partial` reads one that was cut off as far as it goes."""
    try:
        parsed = from_json(written, allow_inf_nan=False, allow_partial=partial)
    except (ValueError, TypeError):
        return None
    return parsed if isinstance(parsed, dict) else None
