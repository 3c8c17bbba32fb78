"""Structured logs and CloudWatch metrics. Neither ever holds an event, a body or a secret."""

import os
import sys
import time
import traceback

from aws_lambda_powertools import Logger
from pydantic_core import to_json

logger = Logger(service="tollgate")


def count(metric: str, value: float = 1) -> None:
    _emit(metric, "Count", value)


def measure(metric: str, milliseconds: float) -> None:
    _emit(metric, "Milliseconds", milliseconds)


def _emit(metric: str, unit: str, value: float) -> None:
    """A line in CloudWatch's embedded metric format. Powertools makes a manager for each."""
    metrics = [{"Name": metric, "Unit": unit}]
    group = {"Namespace": "Tollgate", "Dimensions": [["service"]], "Metrics": metrics}
    line = {
        "_aws": {"Timestamp": time.time_ns() // 1_000_000, "CloudWatchMetrics": [group]},
        # The template sets it to the stack's name.
        "service": os.environ.get("POWERTOOLS_SERVICE_NAME", "tollgate"),
        metric: [float(value)],
    }
    sys.stdout.write(f"{to_json(line).decode()}\n")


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
