"""The function being run, and the context object that its handler receives."""

import importlib
import os
import time
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Function:
    name: str
    handler: str
    memory_mb: int
    version: str = "$LATEST"
    log_group: str = ""
    log_stream: str = ""

    @classmethod
    def from_environment(cls) -> Self:
        return cls(
            name=os.environ.get("AWS_LAMBDA_FUNCTION_NAME", ""),
            handler=os.environ["_HANDLER"],
            memory_mb=int(os.environ.get("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128")),
            version=os.environ.get("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST"),
            log_group=os.environ.get("AWS_LAMBDA_LOG_GROUP_NAME", ""),
            log_stream=os.environ.get("AWS_LAMBDA_LOG_STREAM_NAME", ""),
        )

    def load_handler(self) -> Any:
        module, _, name = self.handler.rpartition(".")
        return getattr(importlib.import_module(module.replace("/", ".")), name)


class Context:
    """The same attributes as the managed runtime's context."""

    identity = None
    client_context = None
    tenant_id = None

    def __init__(self, function: Function, arn: str, request_id: str, remaining_ms: float) -> None:
        self.function_name = function.name
        self.function_version = function.version
        self.memory_limit_in_mb = str(function.memory_mb)
        self.log_group_name = function.log_group
        self.log_stream_name = function.log_stream
        self.invoked_function_arn = arn
        self.aws_request_id = request_id
        self._deadline = time.monotonic() + remaining_ms / 1000

    def get_remaining_time_in_millis(self) -> int:
        return max(0, int((self._deadline - time.monotonic()) * 1000))
