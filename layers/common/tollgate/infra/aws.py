"""AWS clients, made once a process."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import botocore.session
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError

from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger, root_cause

ATTEMPTS = 3

_CONFIG = Config(
    connect_timeout=1,
    read_timeout=4,
    retries={"mode": "standard", "total_max_attempts": ATTEMPTS},
    max_pool_connections=64,
    tcp_keepalive=True,
    # The service validates every call anyway; doing it here too only adds delay.
    parameter_validation=False,
    # botocore would otherwise put its own together anew, twice for each call.
    user_agent="tollgate",
)
# A botocore session is not safe to make clients from in several threads at once.
_making_client = threading.Lock()
_clients: dict[str, Any] = {}


@cache
def session() -> botocore.session.Session:
    return botocore.session.get_session()


def region() -> str:
    return os.environ.get("AWS_REGION") or str(session().get_config_variable("region"))


def credentials() -> Any:
    """As they are now: `access_key`, `secret_key` and `token`."""
    source = session().get_credentials()
    if source is None:
        raise NoCredentialsError
    return source.get_frozen_credentials()


def client(service: str) -> Any:
    with _making_client:
        if service not in _clients:
            _clients[service] = session().create_client(service, region(), config=_CONFIG)
        return _clients[service]


def error_code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")


@contextmanager
def unavailable_on_failure(service: str) -> Iterator[None]:
    """Turn an AWS failure that the enclosed code did not handle into a 503."""
    try:
        yield
    except (BotoCoreError, ClientError) as error:
        cause = error_code(error) if isinstance(error, ClientError) else root_cause(error)
        logger.error("AWS call failed", aws_service=service, cause=cause)
        count("AwsFailures")
        raise Unavailable(f"{service} is not answering. Try again shortly.") from error
