"""Waiting on several network calls at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_THREADS = 16


def in_parallel(work: Callable[[T], R], inputs: Sequence[T]) -> list[R]:
    """The results in the inputs' order. Once all have ended, the first failure is raised."""
    if len(inputs) < 2:
        return [work(each) for each in inputs]
    with ThreadPoolExecutor(_THREADS) as pool:
        futures = [pool.submit(copy_context().run, work, each) for each in inputs]
    return [future.result() for future in futures]
