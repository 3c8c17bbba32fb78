"""Where the functions' output and the stack's own log go."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TextIO

from tollgate.base.telemetry import logger


@contextmanager
def logging_to(file: TextIO) -> Iterator[None]:
    """Functions log and emit metrics on standard output, which a command needs for itself."""
    functions = logger.registered_handler
    assert isinstance(functions, logging.StreamHandler)
    previous = functions.setStream(file)
    local, handler = logging.getLogger("tollgate_cli"), logging.StreamHandler(file)
    level = local.level
    local.setLevel(logging.INFO)
    local.addHandler(handler)
    try:
        with redirect_stdout(file):
            yield
    finally:
        local.removeHandler(handler)
        local.setLevel(level)
        functions.setStream(previous or file)
