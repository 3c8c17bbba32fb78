"""Tenants' JSON Schemas. Checking against one never fetches anything."""

import json
import signal
import sys
from collections.abc import Iterator
from itertools import islice

from jsonschema import Draft202012Validator, SchemaError
from jsonschema.protocols import Validator
from jsonschema.validators import validator_for
from referencing import Registry
from referencing.exceptions import Unresolvable
from referencing.jsonschema import DRAFT202012, specification_with

from tollgate.base.types import Json

_PROBLEMS_SHOWN, _PROBLEM_LENGTH = 5, 300
_PROCESSOR_SECONDS = 2


def check_schema(schema: Json) -> None:
    """Raises a ValueError unless it is a self-contained schema of an object."""
    try:
        _dialect(schema).check_schema(schema)
    except SchemaError as error:
        where = error.json_path
        raise ValueError(f"is not a JSON Schema: {error.message[:200]} (at {where})") from None
    except (OverflowError, RecursionError):
        raise ValueError("holds a pattern that is too complex") from None
    if schema.get("type", "object") != "object":
        raise ValueError('must have "type": "object", since arguments are passed by name')
    for reference in _broken_references(schema):
        raise ValueError(f"refers to `{reference[:200]}`, which is not within the schema itself")


def violations(arguments: Json, schema: Json) -> list[str]:
    """This can take any length of time: call `arguments.problems_in` instead."""
    # Left to its default registry, jsonschema would download a remote `$ref`.
    validator = _dialect(schema)(schema, registry=Registry())
    try:
        errors = list(islice(validator.iter_errors(arguments), _PROBLEMS_SHOWN))
    except Exception:
        # A reference can loop, or lead to something that is no schema: each fails in its own way.
        return ["they cannot be checked against the function's schema"]
    return [f"{error.json_path}: {error.message}"[:_PROBLEM_LENGTH] for error in errors]


def _dialect(schema: Json) -> type[Validator]:
    if not isinstance(schema.get("$schema", ""), str):
        raise ValueError("must have a URL as its `$schema`")
    return validator_for(schema, default=Draft202012Validator)


def _broken_references(schema: Json) -> Iterator[str]:
    specification = specification_with(schema.get("$schema", ""), default=DRAFT202012)
    root = specification.create_resource(schema)
    waiting = [(root, Registry().resolver_with_root(root))]
    while waiting:
        resource, resolver = waiting.pop()
        if not isinstance(resource.contents, dict):
            continue
        waiting += [(each, resolver.in_subresource(each)) for each in resource.subresources()]
        for keyword in resource.contents.keys() & {"$ref", "$dynamicRef"}:
            reference = str(resource.contents[keyword])
            try:
                resolver.lookup(reference)
            except (Unresolvable, ValueError, TypeError):
                yield reference


if __name__ == "__main__":
    # SIGPROF ends the process. It counts processor time, so a busy machine refuses nothing.
    signal.setitimer(signal.ITIMER_PROF, _PROCESSOR_SECONDS)
    json.dump(violations(*json.load(sys.stdin.buffer)), sys.stdout)
