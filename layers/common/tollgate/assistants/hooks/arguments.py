"""Checking a model's arguments against a tenant's schema, in bounded time.

A careless pattern or a recursive reference can take hours over text that a user has a say in.
Nothing interrupts that within a process, so such a schema is checked in another.
"""

import os
import re
import signal
import subprocess
import sys
import time

from pydantic_core import from_json, to_json

from tollgate.base.types import Json

_TOO_SLOW = "checking them against the function's schema takes too long"
# The keywords whose cost can grow faster than the arguments do.
_UNBOUNDED = re.compile(rb'"(pattern(Properties)?|\$\w*[Rr]ef|uniqueItems|unevaluated\w+)":')


def problems_in(arguments: Json, schema: Json, deadline: float) -> list[str]:
    """What is wrong, worded for the model that wrote them. `deadline` is time.monotonic()'s."""
    if not _UNBOUNDED.search(to_json(schema)):
        from tollgate.assistants.hooks.json_schema import (
            violations,  # jsonschema is slow to import.
        )

        return violations(arguments, schema)
    try:
        checker = subprocess.run(
            [sys.executable, "-P", "-m", "tollgate.assistants.hooks.json_schema"],
            input=to_json([arguments, schema]),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            capture_output=True,
            timeout=deadline - time.monotonic(),
            check=False,
        )
    except subprocess.TimeoutExpired:
        return [_TOO_SLOW]
    if checker.returncode == -signal.SIGPROF:
        return [_TOO_SLOW]
    checker.check_returncode()
    return list(from_json(checker.stdout))
