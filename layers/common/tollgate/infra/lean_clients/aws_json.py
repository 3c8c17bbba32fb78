"""Calls to DynamoDB and KMS, in their own JSON.

Failures are botocore's exceptions. Throttling, a 5xx, a broken connection and a reply that fails
its checksum are tried again.
"""

import random
import ssl
import threading
import time
import zlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, Literal

from botocore.exceptions import ClientError, HTTPClientError
from pydantic_core import from_json, to_json

from tollgate.base.concurrency import in_parallel
from tollgate.base.types import Json
from tollgate.infra import aws
from tollgate.infra.lean_clients.egress import tls_context
from tollgate.infra.lean_clients.http import Origin, Reply
from tollgate.infra.lean_clients.signing import signed

Service = Literal["dynamodb", "kms"]
Outcome = Json | ClientError | HTTPClientError
_Waiting = Callable[[], Outcome]

# The prefix of its operations, and its version of the protocol.
_SERVICES = {"dynamodb": ("DynamoDB_20120810", "1.0"), "kms": ("TrentService", "1.1")}
_BUSY = {
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "ThrottlingException",
    "TransactionInProgressException",
}
# The longest first pause. It doubles with each attempt.
_WHEN_BUSY_SECONDS, _AFTER_A_FAULT_SECONDS = 1.0, 0.1
# Threads that start together would each load the certificates.
_making_origin = threading.Lock()


def call(service: Service, operation: str, request: Json, seconds: float) -> Json:
    """`seconds` is for each attempt. A call that failed is sent again, though it may have run."""
    (outcome,) = call_each(service, [(operation, request)], seconds)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def call_each(service: Service, calls: Sequence[tuple[str, Json]], seconds: float) -> list[Outcome]:
    """As `call`, but all are sent before any is waited for, and a failure is given, not raised.

    One thread does that: waking others would take more processor time than the calls themselves.
    """
    senders = [partial(_start, service, name, to_json(request), seconds) for name, request in calls]
    outcomes = [wait() for wait in [send() for send in senders]]
    if not any(map(_first_pause, outcomes)):
        return outcomes
    return in_parallel(lambda at: _retried(senders[at], outcomes[at]), range(len(calls)))


def origin_of(service: Service, seconds: float) -> Origin:
    """Connecting may take a quarter of an attempt's time."""
    with _making_origin:
        return _origin(aws.endpoint(service), seconds / 4)


def _start(service: Service, operation: str, body: bytes, seconds: float) -> _Waiting:
    origin, (prefix, version) = origin_of(service, seconds), _SERVICES[service]
    headers = {
        "content-type": f"application/x-amz-json-{version}",
        "x-amz-target": f"{prefix}.{operation}",
    }
    headers = signed(service, origin.host, headers, body)
    deadline = time.monotonic() + seconds
    try:
        reply = origin.start("POST", "/", headers, body, deadline)
    except OSError as error:
        return partial(_broken, error)
    return partial(_outcome, operation, reply, deadline)


def _outcome(operation: str, wait: Callable[[], Reply], deadline: float) -> Outcome:
    try:
        reply = wait()
        content = reply.read(deadline)
        if (checksum := reply.headers.get("x-amz-crc32")) and int(checksum) != zlib.crc32(content):
            raise ValueError("The reply was damaged on its way")
        if reply.status == 200:
            answer: Json = from_json(content)
            return answer
    except (OSError, ValueError) as error:
        return _broken(error)
    return _failure(operation, reply.status, content)


def _retried(send: Callable[[], _Waiting], outcome: Outcome) -> Outcome:
    for attempt in range(aws.ATTEMPTS - 1):
        if not (pause := _first_pause(outcome)):
            break
        time.sleep(random.uniform(0, pause * 2**attempt))
        outcome = send()()
    return outcome


def _first_pause(outcome: Outcome) -> float:
    """0 if it is not worth another attempt."""
    if isinstance(outcome, dict):
        return 0
    if isinstance(outcome, ClientError):
        if aws.error_code(outcome) in _BUSY:
            return _WHEN_BUSY_SECONDS
        if outcome.response["ResponseMetadata"]["HTTPStatusCode"] < 500:
            return 0
    return _AFTER_A_FAULT_SECONDS


def _broken(cause: Exception) -> HTTPClientError:
    failure = HTTPClientError(error=type(cause).__name__)
    failure.__cause__ = cause
    return failure


@cache
def _origin(url: str, connect_seconds: float) -> Origin:
    return Origin(url, connect_seconds, _trust)


def _trust() -> ssl.SSLContext:
    """Lambda's own authorities are loaded for the cache anyway. A laptop's Python may have none."""
    if aws.on_lambda():
        return tls_context()
    import certifi

    return tls_context(certifi.where())


def _failure(operation: str, status: int, content: bytes) -> ClientError:
    """It keeps the reply's other fields, such as `CancellationReasons`."""
    try:
        fields = dict(from_json(content))
    except (ValueError, TypeError):
        fields = {}
    error = {
        "Code": fields.get("__type", str(status)).rpartition("#")[2],
        "Message": fields.get("message") or fields.get("Message", ""),
    }
    response: Any = {**fields, "Error": error, "ResponseMetadata": {"HTTPStatusCode": status}}
    return ClientError(response, operation)
