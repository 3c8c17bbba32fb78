"""Started by bin/stream-runtime, in place of the managed runtime's client."""

import os
import sys
from contextlib import suppress

from tollgate.base.startup import importing

with importing():
    from tollgate.infra.runtime.api import RuntimeApi
    from tollgate.infra.runtime.context import Function
    from tollgate.infra.runtime.loop import run

    function = Function.from_environment()
    with suppress(Exception):  # The loop meets it again, and reports it.
        function.load_handler()

concurrency = int(os.environ.get("AWS_LAMBDA_MAX_CONCURRENCY") or 1)
run(RuntimeApi(os.environ["AWS_LAMBDA_RUNTIME_API"]), function, concurrency)
sys.exit(1)  # The loop only ends when the handler cannot be loaded.
