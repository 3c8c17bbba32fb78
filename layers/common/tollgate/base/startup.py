"""Less garbage collection in the functions that every model call waits for."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing() -> Iterator[None]:
    """Modules are never garbage, so the collector need not look at them, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        # At the default of 700, a collection would interrupt every few calls.
        gc.set_threshold(10_000)
        gc.enable()
