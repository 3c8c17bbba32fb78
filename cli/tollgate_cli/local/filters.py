"""An event source's FilterCriteria, which are EventBridge patterns."""

import json
from typing import Any

from click import ClickException

from tollgate.base.types import Json

_ABSENT = object()


def passes(criteria: Json, record: Json) -> bool:
    """Whether any one filter matches. Without filters, every record passes."""
    filters = criteria.get("Filters")
    return not filters or any(_matches(json.loads(each["Pattern"]), record) for each in filters)


def _matches(pattern: Any, value: Any) -> bool:
    if isinstance(pattern, list):
        values = value if isinstance(value, list) else [value]
        return any(_satisfies(rule, each) for rule in pattern for each in values)
    fields = value if isinstance(value, dict) else {}
    if "$or" in pattern:
        raise _lacking("$or")
    return all(_matches(inner, fields.get(name, _ABSENT)) for name, inner in pattern.items())


def _satisfies(rule: Any, value: Any) -> bool:
    if not isinstance(rule, dict):
        return bool(rule == value)
    [(name, operand)] = rule.items()
    match name:
        case "exists":  # Only leaves exist.
            return bool(operand) == (value is not _ABSENT and not isinstance(value, dict))
        case "prefix":
            return isinstance(value, str) and value.startswith(operand)
    raise _lacking(name)


def _lacking(name: str) -> ClickException:
    return ClickException(f"template.yaml filters with {name}, which the local stack lacks.")
