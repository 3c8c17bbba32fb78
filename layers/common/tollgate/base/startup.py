"""Init, in the functions that every model call waits for."""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

F = TypeVar("F", bound=Callable[[], object])

_preparations: list[Callable[[], object]] = []


def during_init(prepare: F) -> F:
    """Have `importing` call this once it is done. Init has a whole core, and a request a share."""
    _preparations.append(prepare)
    return prepare


@contextmanager
def importing() -> Iterator[None]:
    """Modules are never garbage, so the collector need not look at them, now or later."""
    gc.disable()
    # pydantic would read every package's metadata, to look for plugins that the layer never has.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    try:
        yield
        while _preparations:
            with suppress(Exception):  # The first request meets it again, and reports it.
                _preparations.pop(0)()
    finally:
        gc.freeze()
        # At the default of 700, a collection would interrupt every few calls.
        gc.set_threshold(10_000)
        gc.enable()
