"""Rewrites a tool's JSON Schema into a form that vendors take, and that allows the same input."""

import re
from collections.abc import Callable

from pydantic_core import to_json

from tollgate.base.types import Json

_UNIONS = ("anyOf", "oneOf", "allOf")
_NOT_AT_ROOT = frozenset((*_UNIONS, "$ref", "enum", "const", "not"))
_MAPS_OF_SCHEMAS = ("properties", "$defs", "definitions")
_SCHEMAS = (*_UNIONS, "items", "prefixItems", "additionalProperties", "propertyNames", "not")
# Unicode classes and escapes, NUL, look-arounds and named groups.
_NOT_PLAIN = re.compile(r"\\(?:[pPu]\{|u0000|0)|\(\?[=!<]")
_MOST_DEPTH, _LONGEST_NOTE = 32, 500


def as_one_object(schema: Json) -> Json:
    """The schema itself, unless its root is a union or a reference, or is not said to be an object.

    The forms of a union become one object with all their properties. What is then no longer
    enforced is told to the model in the description.
    """
    if _NOT_AT_ROOT.isdisjoint(schema):
        return schema if schema.get("type") == "object" else schema | {"type": "object"}
    folding = _Folding(schema)
    needed = folding.read(schema, 0)
    folded = {name: value for name, value in schema.items() if name not in _NOT_AT_ROOT}
    properties = {
        name: {"anyOf": list(forms.values())} if len(forms) > 1 else next(iter(forms.values()))
        for name, forms in folding.properties.items()
    }
    folded |= {"type": "object", "properties": properties, "required": needed}
    sets = to_json(list(folding.alternatives)).decode()
    # What is added must stay small: the call was held for by the size of the caller's own text.
    if any(folding.alternatives) and len(sets) <= _LONGEST_NOTE:
        told = f"Give all the fields of one of these sets: {sets}"
        folded["description"] = f"{schema.get('description', '')} {told}".strip()
    return folded


class _Folding:
    def __init__(self, root: Json) -> None:
        self._root = root
        self._followed: set[str] = set()
        self.properties: dict[str, dict[bytes, object]] = {}
        self.alternatives: dict[tuple[str, ...], None] = {}

    def read(self, form: object, depth: int) -> list[str]:
        """Gathers a form's properties, and gives the names that it always requires."""
        if not isinstance(form, dict) or depth > _MOST_DEPTH:
            return []
        if isinstance(properties := form.get("properties"), dict):
            for name, shape in properties.items():
                self.properties.setdefault(name, {})[to_json(shape)] = shape
        needed = [name for name in _listed(form.get("required")) if isinstance(name, str)]
        for part in (*_listed(form.get("allOf")), *self._referred(form.get("$ref"))):
            needed += self.read(part, depth + 1)
        for union in ("anyOf", "oneOf"):
            if each := [self.read(part, depth + 1) for part in _listed(form.get(union))]:
                self.alternatives |= dict.fromkeys(map(tuple, each))
                shared = set(each[0]).intersection(*each)
                needed += [name for name in each[0] if name in shared]
        return list(dict.fromkeys(needed))

    def _referred(self, reference: object) -> list[object]:
        if not (isinstance(reference, str) and reference.startswith("#/")):
            return []
        if reference in self._followed:  # References can loop, and multiply.
            return []
        self._followed.add(reference)
        found: object = self._root
        for step in reference.split("/")[1:]:
            found = found.get(step) if isinstance(found, dict) else None
        return [found]


def with_each(schema: Json, change: Callable[[Json], None], depth: int = 0) -> Json:
    """A copy, in which `change` has been given the schema and every schema inside it."""

    def inner(value: object) -> object:
        if isinstance(value, dict) and depth < _MOST_DEPTH:
            return with_each(value, change, depth + 1)
        return value

    copy = dict(schema)
    for name, value in schema.items():
        if name in _MAPS_OF_SCHEMAS and isinstance(value, dict):
            copy[name] = {key: inner(each) for key, each in value.items()}
        elif name in _SCHEMAS:
            copy[name] = list(map(inner, value)) if isinstance(value, list) else inner(value)
    change(copy)
    return copy


def fill_items(schema: Json) -> None:
    """OpenAI refuses an array that does not say what its items are. `{}` allows any."""
    if (kind := schema.get("type")) == "array" or "array" in _listed(kind):
        schema.setdefault("items", {})


def describe_patterns(schema: Json) -> bool:
    """Moves a pattern that only JavaScript can read into the description. Says if there was one."""
    moved = []
    if isinstance(pattern := schema.get("pattern"), str) and _NOT_PLAIN.search(pattern):
        moved.append(f"Must match {schema.pop('pattern')}")
    if isinstance(by_key := schema.get("patternProperties"), dict) and any(
        map(_NOT_PLAIN.search, by_key)
    ):
        moved.append(f"Properties by pattern: {to_json(schema.pop('patternProperties')).decode()}")
        schema.pop("additionalProperties", None)
    if moved:
        schema["description"] = " ".join([str(schema.get("description", "")), *moved]).strip()
    return bool(moved)


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else []
