"""Fits a JSON Schema to the subset that Claude and Bedrock can enforce while decoding."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from pydantic_core import to_json

from tollgate.base.types import Json

_KEPT = {"type", "enum", "const", "required", "description", "title", "default", "$ref"}
_MAPS_OF_SCHEMAS = {"properties", "$defs", "definitions"}
_LISTS_OF_SCHEMAS = {"anyOf": "anyOf", "oneOf": "anyOf", "allOf": "allOf"}
_FORMATS = (
    *("date-time", "time", "date", "duration"),
    *("email", "hostname", "uri", "ipv4", "ipv6", "uuid"),
)
_MAX_DEPTH = 64


class _DoesNotFit(Exception):
    pass


def strict_schema(schema: Json) -> Json | None:
    """Closes every object, and moves bounds that cannot be enforced into descriptions.

    None if that would change the meaning, as it would for an object with free-form keys.
    """
    try:
        fitted = _fit(schema, 0)
        TopologicalSorter(_references(fitted)).prepare()
    except (_DoesNotFit, CycleError):
        return None
    return fitted


def complexity(fitted: Json) -> tuple[int, int]:
    """How many optional properties a fitted schema has, and how many of more than one type."""
    optional = unions = 0
    for node in _nodes(fitted):
        needed = set(map(str, found)) if isinstance(found := node.get("required"), list) else set()
        optional += sum(name not in needed for name in node.get("properties", ()))
        unions += "anyOf" in node or isinstance(node.get("type"), list)
    return optional, unions


def _references(fitted: Json) -> dict[str, set[str]]:
    """What the root and each definition refer to. A schema that refers to itself is refused."""
    named = {"#": fitted}
    for holder in ("$defs", "definitions"):
        named |= {f"#/{holder}/{name}": each for name, each in fitted.get(holder, {}).items()}
    return {
        name: {str(node["$ref"]) for node in _nodes(each) if "$ref" in node}
        for name, each in named.items()
    }


def _nodes(fitted: Json) -> Iterator[Json]:
    yield fitted
    inner = [each for name in _MAPS_OF_SCHEMAS for each in fitted.get(name, {}).values()]
    inner += [*fitted.get("anyOf", ()), *fitted.get("allOf", ())]
    for each in [*inner, fitted["items"]] if "items" in fitted else inner:
        yield from _nodes(each)


def _fit(schema: object, depth: int) -> Json:
    if not isinstance(schema, dict) or depth > _MAX_DEPTH:
        raise _DoesNotFit
    fitted: Json = {}
    hints: Json = {}
    for name, value in schema.items():
        if name in _MAPS_OF_SCHEMAS and isinstance(value, dict):
            fitted[name] = {key: _fit(item, depth + 1) for key, item in value.items()}
        elif name in _LISTS_OF_SCHEMAS and isinstance(value, list):
            fitted[_LISTS_OF_SCHEMAS[name]] = [_fit(item, depth + 1) for item in value]
        elif name == "items":
            fitted[name] = _fit(value, depth + 1)
        elif _is_enforced(name, value):
            fitted[name] = value
        elif name not in ("additionalProperties", "$schema"):
            hints[name] = value
    kind = schema.get("type")
    if "object" in (kind if isinstance(kind, list) else [kind]):
        if schema.get("additionalProperties", "properties" not in schema) is not False:
            raise _DoesNotFit
        fitted["additionalProperties"] = False
    if hints:
        fitted["description"] = f"{schema.get('description', '')} {to_json(hints).decode()}".strip()
    return fitted


def _is_enforced(name: str, value: object) -> bool:
    if name == "format":
        return value in _FORMATS
    return value in (0, 1) if name == "minItems" else name in _KEPT
