"""Init, in the functions that every model call waits for."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import TypeVar

F = TypeVar("F", bound=Callable[[], object])

_preparations: list[Callable[[], object]] = []
_NO_PLUGINS = ModuleType("pydantic.plugin._loader")
vars(_NO_PLUGINS)["get_plugins"] = tuple


def during_init(prepare: F) -> F:
    """Have `importing` call this once it is done. Init has a whole core, and a request a share."""
    _preparations.append(prepare)
    return prepare


@contextmanager
def importing() -> Iterator[None]:
    """Modules are never garbage, so the collector need not look at them, now or later."""
    gc.disable()
    # pydantic would import a reader of packages' metadata, to look for plugins that the layer
    # never has. Its own switch against plugins takes effect only after that import.
    sys.modules.setdefault(_NO_PLUGINS.__name__, _NO_PLUGINS)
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
