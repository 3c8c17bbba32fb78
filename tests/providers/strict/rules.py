"""What the vendors' rules have in common.

The rules in this folder are written from the vendors' documents and error messages, and import
nothing of the gateway: they are what its profiles are checked against.
"""

import json
import re

# A signature that starts so was made by no model of the vendor that receives it.
FOREIGN = ("foreign", "tollgate.")


class Refused(Exception):
    """The vendor would answer 400 with these words."""


def need(condition, message):
    if not condition:
        raise Refused(message)


def only(holder, allowed, where=""):
    for name in holder:
        need(name in allowed.split(), f"{where}{name}: Extra inputs are not permitted")


def without(holder, refused, why="is not supported with this model"):
    for name in refused.split():
        need(name not in holder, f"'{name}' {why}.")


def among(value, allowed, name):
    need(value is None or value in allowed.split(), f"'{name}' does not support '{value}'.")


def within(holder, name, most):
    need(0 <= (holder.get(name) or 0) <= most, f"{name}: must be between 0 and {most}")


def shaped(text, pattern, name):
    need(re.fullmatch(pattern, text or ""), f"{name}: '{text}' should match pattern '{pattern}'")


def by_prefix(table, model, default=None):
    """The value of the longest key that the model's name starts with."""
    found = [key for keys in table for key in keys.split() if model.startswith(key)]
    best = max(found, key=len, default=None)
    return next((value for keys, value in table.items() if best in keys.split()), default)


def one_object(schema):
    need(schema.get("type") == "object", "A tool's schema must have the type 'object'.")
    without(schema, "anyOf oneOf allOf enum not", "is not supported at the top level")


def json_object(text):
    try:
        need(isinstance(json.loads(text), dict), "A call's arguments must be a JSON object.")
    except ValueError:
        raise Refused("A call's arguments must be valid JSON.") from None


def everywhere(node):
    """Every object inside a body."""
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from everywhere(inner)
