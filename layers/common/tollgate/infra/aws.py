"""AWS's endpoints, credentials and clients, found or made once a process.

botocore's session and a client are a third of a cold start. So where Lambda's own variables leave
no doubt, the endpoint and the credentials are read from those. Elsewhere botocore decides.
"""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError

from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger, root_cause

if TYPE_CHECKING:
    from botocore.session import Session

ATTEMPTS = 3

_CONFIG: Any = {
    "connect_timeout": 1,
    "read_timeout": 4,
    "max_pool_connections": 64,
    "tcp_keepalive": True,
    # The service validates every call anyway; doing it here too only adds delay.
    "parameter_validation": False,
    # botocore would otherwise put its own together anew, twice for each call.
    "user_agent": "tollgate",
}
# Those of AWS's main partition, whose endpoints all have one form.
_USUAL_REGION = re.compile(r"(af|ap|ca|eu|il|me|mx|sa|us)-[a-z]+-\d+")
_UNUSUAL_VARIABLES = ("AWS_USE_", "AWS_PROFILE", "AWS_IGNORE_", "AWS_CREDENTIAL_", "AWS_CONTAINER_")
# A botocore session is not safe to make clients from in several threads at once.
_making_client = threading.Lock()
_clients: dict[str, Any] = {}


class _Credentials(NamedTuple):
    access_key: str
    secret_key: str
    token: str | None


@cache
def session() -> Session:
    import botocore.session

    return botocore.session.get_session()


def on_lambda() -> bool:
    return "LAMBDA_TASK_ROOT" in os.environ


def region() -> str:
    return os.environ.get("AWS_REGION") or str(session().get_config_variable("region"))


def credentials() -> Any:
    """As they are now: `access_key`, `secret_key` and `token`."""
    if given := _plain_setup():
        keys = given["AWS_ACCESS_KEY_ID"], given["AWS_SECRET_ACCESS_KEY"]
        return _Credentials(*keys, given.get("AWS_SESSION_TOKEN"))
    source = session().get_credentials()
    if source is None:
        raise NoCredentialsError
    return source.get_frozen_credentials()


def endpoint(service: str) -> str:
    given = _plain_setup()
    if not given:
        return str(client(service).meta.endpoint_url)
    chosen = given.get(f"AWS_ENDPOINT_URL_{service.upper()}") or given.get("AWS_ENDPOINT_URL")
    return chosen or f"https://{service}.{given['AWS_REGION']}.amazonaws.com"


def client(service: str) -> Any:
    with _making_client:
        if service not in _clients:
            from botocore.config import Config

            config = Config(retries={"mode": "standard", "total_max_attempts": ATTEMPTS}, **_CONFIG)
            _clients[service] = session().create_client(service, region(), config=config)
        return _clients[service]


@cache
def _plain_setup() -> Mapping[str, str] | None:
    """Lambda's variables, if they settle both. It never changes them while a process lives."""
    given = {name: text for name, text in os.environ.items() if name.startswith("AWS_") and text}
    is_plain = (
        on_lambda()
        and {"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} <= given.keys()
        and _USUAL_REGION.fullmatch(given.get("AWS_REGION", ""))
        and not any(name.startswith(_UNUSUAL_VARIABLES) for name in given)
    )
    return given if is_plain else None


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
