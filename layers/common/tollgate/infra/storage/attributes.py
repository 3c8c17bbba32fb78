"""Python values to and from DynamoDB's wire form.

boto3's converter reads every number as a Decimal; here whole numbers, and so money, stay ints.
"""

import base64
from collections.abc import Mapping
from typing import Any

Item = dict[str, Any]

# Stored in every item as `v`. Raise it only together with a tested migration.
FORMAT_VERSION = 2


def to_wire(values: Mapping[str, Any]) -> Item:
    return {name: _encode(value) for name, value in values.items()}


def from_wire(attributes: Mapping[str, Any]) -> Item:
    return {name: _decode(value) for name, value in attributes.items()}


def _encode(value: Any) -> Item:
    match value:
        case str():
            return {"S": value}
        case bool():
            return {"BOOL": value}
        case int() | float():
            return {"N": repr(value)}
        case None:
            return {"NULL": True}
        case bytes():
            return {"B": base64.b64encode(value).decode()}
        case set() | frozenset():
            return {"SS": sorted(value)}
        case list() | tuple():
            return {"L": [_encode(member) for member in value]}
    return {"M": to_wire(value)}


def _decode(attribute: Mapping[str, Any]) -> Any:
    ((kind, value),) = attribute.items()
    match kind:
        case "N":
            return int(value) if value.lstrip("-").isdigit() else float(value)
        case "NULL":
            return None
        case "B":
            return base64.b64decode(value)
        case "SS":
            return set(value)
        case "L":
            return [_decode(member) for member in value]
        case "M":
            return from_wire(value)
    return value
