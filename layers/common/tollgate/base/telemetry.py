"""Structured logs and CloudWatch metrics. Neither ever holds an event, a body or a secret."""

import os
import sys
import traceback

from aws_lambda_powertools import Logger
from aws_lambda_powertools.metrics.provider.cloudwatch_emf.cloudwatch import (
    AmazonCloudWatchEMFProvider,
)
from pydantic_core import to_json

logger = Logger(service="tollgate")


def count(metric: str, value: float = 1) -> None:
    _emit(metric, "Count", value)


def measure(metric: str, milliseconds: float) -> None:
    _emit(metric, "Milliseconds", milliseconds)


def _emit(metric: str, unit: str, value: float) -> None:
    """One manager for each: Powertools' shared one would mix the metrics of calls in threads."""
    # The template sets the service to the stack's name.
    service = os.environ.get("POWERTOOLS_SERVICE_NAME", "tollgate")
    metrics = AmazonCloudWatchEMFProvider(namespace="Tollgate", service=service)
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
