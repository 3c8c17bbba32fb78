"""Structured logs and CloudWatch metrics. Neither ever holds an event, a body or a secret."""

import os
import sys
import threading
import traceback
from functools import cache
from typing import TYPE_CHECKING, Any, cast

from pydantic_core import to_json

if TYPE_CHECKING:
    from aws_lambda_powertools import Logger

_loading = threading.Lock()


class _LoggerOnFirstUse:
    """A call that goes well says nothing before its reply, and need not wait for Powertools."""

    def __getattr__(self, name: str) -> Any:
        with _loading:
            return getattr(_powertools()[0], name)


logger = cast("Logger", _LoggerOnFirstUse())


@cache
def _powertools() -> tuple[Any, Any]:
    from aws_lambda_powertools import Logger
    from aws_lambda_powertools.metrics.provider.cloudwatch_emf import cloudwatch

    return Logger(service="tollgate"), cloudwatch.AmazonCloudWatchEMFProvider


def count(metric: str, value: float = 1) -> None:
    _emit(metric, "Count", value)


def measure(metric: str, milliseconds: float) -> None:
    _emit(metric, "Milliseconds", milliseconds)


def _emit(metric: str, unit: str, value: float) -> None:
    """One manager for each: Powertools' shared one would mix the metrics of calls in threads."""
    # The template sets the service to the stack's name.
    service = os.environ.get("POWERTOOLS_SERVICE_NAME", "tollgate")
    with _loading:
        _, manager = _powertools()
    metrics = manager(namespace="Tollgate", service=service)
    metrics.add_metric(metric, unit, value)
    sys.stdout.write(f"{to_json(metrics.serialize_metric_set()).decode()}\n")


def root_cause(error: BaseException) -> str:
    """The type of the error that the others wrap, such as `gaierror` or `TimeoutError`."""
    return root_cause(error.__cause__) if error.__cause__ else type(error).__name__


def log_failure(message: str, error: BaseException, **fields: object) -> None:
    """Log where an error came from, without its text: that may quote a prompt or a key."""
    frames = [
        f"{frame.filename}:{frame.lineno} in {frame.name}"
        for frame in traceback.extract_tb(error.__traceback__)
    ]
    logger.error(message, extra={"error_type": type(error).__name__, "frames": frames, **fields})
