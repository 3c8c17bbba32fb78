"""Running the `tollgate` command in a process of its own, as a user does."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import httpx

from tollgate_cli import bundle

COMMAND = [sys.executable, "-m", "tollgate_cli"]
HELLO = [{"role": "user", "content": "Hello there"}]


def environment(**variables):
    """A user's own: nothing that the test stack has set."""
    kept = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    path = str(bundle.ROOT / "cli")
    no_account = {"AWS_CONFIG_FILE": os.devnull, "AWS_EC2_METADATA_DISABLED": "true"}
    return {**kept, "PYTHONPATH": path, **no_account, **variables}


def tollgate(*arguments, stdin=None, **variables):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**variables),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=180,
    )


@contextmanager
def dev(data, *arguments, stop_with=signal.SIGTERM):
    command = [*COMMAND, "dev", "--port", "0", "--data", str(data), *arguments]
    # A profile that does not exist: the local stack must not look at it.
    variables = environment(AWS_PROFILE="absent")
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout
        finally:
            process.send_signal(stop_with)
        assert process.wait(120) == 0


def call(info, key, method, path, **options):
    headers = {"Authorization": f"Bearer {info[key]}"}
    return httpx.request(method, info["base_url"] + path, headers=headers, timeout=60, **options)
