"""Rewrites a tool's JSON Schema into a form that vendors take, and that allows the same input."""

from pydantic_core import to_json

from tollgate.base.types import Json

_UNIONS = ("anyOf", "oneOf", "allOf")
_NOT_AT_ROOT = frozenset((*_UNIONS, "$ref", "enum", "const", "not"))
_MOST_DEPTH, _MOST_FORMS = 32, 256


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
        name: forms[0] if len(forms) == 1 else {"anyOf": forms}
        for name, forms in folding.properties.items()
    }
    folded |= {"type": "object", "properties": properties, "required": needed}
    if any(folding.alternatives):
        told = f"Give all the fields of one of these sets: {to_json(folding.alternatives).decode()}"
        folded["description"] = f"{schema.get('description', '')} {told}".strip()
    return folded


class _Folding:
    def __init__(self, root: Json) -> None:
        self._root = root
        self._forms_left = _MOST_FORMS  # References can loop, and multiply.
        self.properties: dict[str, list[object]] = {}
        self.alternatives: list[list[str]] = []

    def read(self, form: object, depth: int) -> list[str]:
        """Gathers a form's properties, and gives the names that it always requires."""
        self._forms_left -= 1
        if not isinstance(form, dict) or depth > _MOST_DEPTH or self._forms_left < 0:
            return []
        if isinstance(properties := form.get("properties"), dict):
            for name, shape in properties.items():
                if shape not in (known := self.properties.setdefault(name, [])):
                    known.append(shape)
        needed = [name for name in _listed(form.get("required")) if isinstance(name, str)]
        for part in (*_listed(form.get("allOf")), *self._referred(form.get("$ref"))):
            needed += self.read(part, depth + 1)
        for union in ("anyOf", "oneOf"):
            if each := [self.read(part, depth + 1) for part in _listed(form.get(union))]:
                self.alternatives += each
                needed += [name for name in each[0] if all(name in other for other in each)]
        return list(dict.fromkeys(needed))

    def _referred(self, reference: object) -> list[object]:
        if not (isinstance(reference, str) and reference.startswith("#/")):
            return []
        found: object = self._root
        for step in reference.split("/")[1:]:
            found = found.get(step) if isinstance(found, dict) else None
        return [found]


def with_array_items(schema: object, depth: int = 0) -> object:
    """OpenAI refuses an array that does not say what its items are. `{}` allows any."""
    if not isinstance(schema, dict) or depth > _MOST_DEPTH:
        return schema
    filled = dict(schema)
    for name, value in schema.items():
        if name in ("properties", "$defs", "definitions") and isinstance(value, dict):
            filled[name] = {key: with_array_items(each, depth + 1) for key, each in value.items()}
        elif name in _UNIONS and isinstance(value, list):
            filled[name] = [with_array_items(each, depth + 1) for each in value]
        elif name in ("items", "additionalProperties"):
            filled[name] = with_array_items(value, depth + 1)
    if (kind := schema.get("type")) == "array" or "array" in _listed(kind):
        filled.setdefault("items", {})
    return filled


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else []
