"""A gateway on a running stack's table, key and cache, as a child process: `python FILE PORT`.

This file is also run on the first release's code, so it imports only what that has too.
"""

import json
import os
import signal
import sys
import threading
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from tollgate_cli import bundle
from tollgate_cli.local.processes import Child, free_port
from tollgate_cli.local.resources import Endpoints
from tollgate_cli.local.scheduling import keep_threads_on_one_core
from tollgate_cli.local.stack import Options, Stack


def child(
    endpoints: Endpoints, folder: Path, parameters: Mapping[str, str], root: Path = bundle.ROOT
) -> Child:
    """Of the checkout at `root`, with these template parameters. It runs no background function."""
    port, packages = free_port(), ("layers/common", "functions", "cli")
    environment = {
        "PYTHONPATH": os.pathsep.join(str(root / each) for each in packages),
        "STACK_OPTIONS": json.dumps(asdict(endpoints) | {"parameters": dict(parameters)}),
    }
    command = [sys.executable, "-u", "-P", __file__, str(port)]
    return Child(f"gateway-{port}", command, port, folder, environment)


if __name__ == "__main__":
    stopping = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    keep_threads_on_one_core()
    options = json.loads(os.environ["STACK_OPTIONS"])
    with Stack(Options(Path.cwd(), port=int(sys.argv[1]), **options)):
        stopping.wait()
