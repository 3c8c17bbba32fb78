"""Running commands as a user would."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

from tollgate_cli import bundle

PYTHON = "python3.13"
BUILD = bundle.ROOT / ".aws-sam" / "rehearsal"
TOLLGATE = (sys.executable, "-m", "tollgate_cli")
PATIENCE_SECONDS = 1500


def run(*command, cwd=bundle.ROOT, **variables):
    """The standard output of a command that has to succeed."""
    words = [str(word) for word in command]
    result = subprocess.run(
        words,
        cwd=cwd,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert result.returncode == 0, f"{words}\n{result.stdout[-5000:]}\n{result.stderr[-5000:]}"
    return result.stdout


@contextmanager
def tollgate_dev(start, folder, **variables):
    """Runs `start`, a form of `tollgate dev`, in the folder, and gives what it prints."""
    command = [*start, "--port", "0", "--json"]
    environment = os.environ | variables
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()
        assert process.wait(PATIENCE_SECONDS) == 0


def install(python, source, folder):
    """Into a new environment in the folder. Gives the path of its `tollgate`."""
    run(python, "-m", "venv", folder / "venv")
    scripts = folder / "venv" / "bin"
    run(scripts / "pip", "install", "--no-compile", source, cwd=folder, PYTHONPATH="")
    return scripts / "tollgate"
