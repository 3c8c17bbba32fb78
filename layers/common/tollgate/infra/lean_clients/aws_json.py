"""Calls to DynamoDB and KMS, in their own JSON.

Failures are botocore's exceptions. Throttling, a 5xx, a broken connection and a reply that fails
its checksum are tried again.
"""

import random
import ssl
import threading
import time
import zlib
from functools import cache
from typing import Any, Literal

from botocore.exceptions import ClientError, HTTPClientError
from pydantic_core import from_json, to_json

from tollgate.base.types import Json
from tollgate.infra import aws
from tollgate.infra.lean_clients.egress import tls_context
from tollgate.infra.lean_clients.http import Origin
from tollgate.infra.lean_clients.signing import signed

Service = Literal["dynamodb", "kms"]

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
    body = to_json(request)
    for attempt in range(aws.ATTEMPTS - 1):
        try:
            return _send(service, operation, body, seconds)
        except HTTPClientError:
            pause = _AFTER_A_FAULT_SECONDS
        except ClientError as error:
            is_busy = aws.error_code(error) in _BUSY
            if not is_busy and error.response["ResponseMetadata"]["HTTPStatusCode"] < 500:
                raise
            pause = _WHEN_BUSY_SECONDS if is_busy else _AFTER_A_FAULT_SECONDS
        time.sleep(random.uniform(0, pause * 2**attempt))
    return _send(service, operation, body, seconds)


def origin_of(service: Service, seconds: float) -> Origin:
    """Connecting may take a quarter of an attempt's time."""
    with _making_origin:
        return _origin(aws.endpoint(service), seconds / 4)


def _send(service: Service, operation: str, body: bytes, seconds: float) -> Json:
    origin, (prefix, version) = origin_of(service, seconds), _SERVICES[service]
    headers = {
        "content-type": f"application/x-amz-json-{version}",
        "x-amz-target": f"{prefix}.{operation}",
    }
    headers = signed(service, origin.host, headers, body)
    deadline = time.monotonic() + seconds
    try:
        reply = origin.request("POST", "/", headers, body, deadline)
        content = reply.read(deadline)
        if (checksum := reply.headers.get("x-amz-crc32")) and int(checksum) != zlib.crc32(content):
            raise ValueError("The reply was damaged on its way")
        if reply.status == 200:
            answer: Json = from_json(content)
            return answer
    except (OSError, ValueError) as error:
        raise HTTPClientError(error=type(error).__name__) from error
    raise _failure(operation, reply.status, content)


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
