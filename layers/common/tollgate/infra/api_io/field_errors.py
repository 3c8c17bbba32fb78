"""Turns pydantic's complaints into one error that names the field and says what to change.

It tells what kind of value was sent, but never the value, which may be a secret.
"""

import difflib
import inspect
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tollgate.base.errors import Invalid

_Steps = Sequence[str | int]

_LONGEST_PATH = 200
_MOST_PROBLEMS_READ = 1_000
_KINDS = {
    bool: "a boolean",
    int: "a number",
    float: "a number",
    str: "a string",
    list: "a list",
    dict: "an object",
    type(None): "null",
}
# By the type of pydantic's error, whose own words are about Python's types.
_WANTED = {
    "bool_type": "true or false",
    "dict_type": "an object",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list",
    "model_attributes_type": "an object",
    "model_type": "an object",
    "string_type": "a string",
    "tuple_type": "a list",
}
_REASONS = {
    "bool_parsing": "must be true or false",
    "finite_number": "is too large, or not a number",
    "float_parsing": "must be a number, such as 1250.5",
    "int_from_float": "must be a whole number",
    "int_parsing": "must be a whole number, in plain digits",
    "too_long": "must have at most {max_length} items",
    "too_short": "must have at least {min_length} item(s)",
}


def field_error(
    error: ValidationError, model: type[BaseModel], values: Mapping[str, Any]
) -> Invalid:
    problems = _problems(error)
    # A misspelt name explains the missing field that comes with it, so it goes first. A wrong type
    # goes last: of a union's members, it comes from those that were not meant.
    problem = min(problems, key=lambda p: (p["type"] != "extra_forbidden", p["type"] in _WANTED))
    steps = list(_steps(problem, values))
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    param = path.removeprefix(".")[:_LONGEST_PATH]
    if problem["type"] == "missing":
        # Where unknown fields are passed on, nothing else would point to a wrong letter case.
        sent = problem["input"] if isinstance(problem["input"], Mapping) else ()
        is_recased = any(name.strip().lower() == steps[-1] for name in sent)
        hint = " Write its name exactly so, in lower case." if is_recased else ""
        return Invalid(param, f"`{param}` is required.{hint}")
    if problem["type"] == "extra_forbidden":
        guess = _guess(str(steps[-1]), _field_names(model, steps[:-1]))
        return Invalid(param, f"Unknown field `{param}`.{guess}")
    return Invalid(param or None, f"`{param}`: {_reason(problem)}" if param else _reason(problem))


def _problems(error: ValidationError) -> list[ErrorDetails]:
    if error.error_count() <= _MOST_PROBLEMS_READ:
        return [each for each in error.errors(include_url=False) if not _is_only_emptied(each)]
    # Only the first: as Python objects, all of them could fill the function's memory.
    return [json.JSONDecoder().raw_decode(error.json(include_url=False), 1)[0]]


def _is_only_emptied(problem: ErrorDetails) -> bool:
    """Pydantic also calls a tuple too short when it is its items that were refused."""
    return problem["type"] == "too_short" and len(problem["input"]) >= problem["ctx"]["min_length"]


def _steps(problem: ErrorDetails, value: Any) -> Iterator[str | int]:
    """The way to the value, without the labels that pydantic adds for the members of a union."""
    for position, step in enumerate(problem["loc"], start=1):
        is_key = isinstance(value, Mapping) and step in value
        if is_key or (isinstance(value, list) and isinstance(step, int) and step < len(value)):
            value = value[step]
            yield step
        elif problem["type"] in ("missing", "extra_forbidden") and position == len(problem["loc"]):
            yield step


def _reason(problem: ErrorDetails) -> str:
    kind, given, limits = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "int_type" and isinstance(given, float):
        return "must be a whole number, written without a decimal point."
    if kind == "float_type" and type(given) is int:
        return "is too large."
    if kind in _WANTED and type(given) in _KINDS:
        return f"must be {_WANTED[kind]}, not {_KINDS[type(given)]}."
    if kind == "string_too_short" and limits["min_length"] == 1:
        return "must not be empty or blank."
    if kind in _REASONS:
        return f"{_REASONS[kind].format_map(limits)}."
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    reason = re.sub(r"^(Input|String) should", "must", reason)
    if kind == "literal_error" and isinstance(given, str):
        allowed = re.findall(r"'([^']*)'", limits["expected"])
        return f"{reason}.{_guess(given, allowed)}"
    return f"{reason}."


def _guess(given: str, known: Iterable[str]) -> str:
    plain = unicodedata.normalize("NFKC", given[:_LONGEST_PATH]).strip().lower()
    near = difflib.get_close_matches(plain, list(known), n=1)
    return f" Did you mean `{near[0]}`?" if near else ""


def _field_names(model: type[BaseModel], steps: _Steps) -> list[str]:
    """Of the model that these steps lead to."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    names = [step for step in steps if isinstance(step, str)]
    if not names:
        return list(fields)
    inner = _models_in(fields[names[0]].annotation) if names[0] in fields else ()
    return [name for nested in inner for name in _field_names(nested, names[1:])]


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if arguments := get_args(annotation):
        return [model for argument in arguments for model in _models_in(argument)]
    return [annotation] if inspect.isclass(annotation) and issubclass(annotation, BaseModel) else []
