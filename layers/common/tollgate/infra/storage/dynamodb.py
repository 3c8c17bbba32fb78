"""Calls to DynamoDB's item API, in its own JSON.

Items are in wire form already, so botocore's client would walk each only to copy it, and that is
most of what a call costs there. botocore still finds the endpoint and the credentials.
Failures are its exceptions. Throttling, a 5xx, a broken connection and a reply that fails its
checksum are tried again.
"""

import random
import threading
import time
import uuid
import zlib
from functools import cache
from typing import Any

import certifi
from botocore.exceptions import ClientError, HTTPClientError
from pydantic_core import from_json, to_json

from tollgate.base.settings import settings
from tollgate.base.startup import during_init
from tollgate.base.types import Json
from tollgate.infra import aws
from tollgate.infra.lean_clients.egress import tls_context
from tollgate.infra.lean_clients.http import Origin
from tollgate.infra.lean_clients.signing import signed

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


def call(operation: str, request: Json) -> Json:
    """A call that failed is sent again, though it may have been applied."""
    if operation == "TransactWriteItems":
        # By this, DynamoDB knows a transaction that it has applied already.
        request = {**request, "ClientRequestToken": str(uuid.uuid4())}
    body = to_json(request)
    for attempt in range(aws.ATTEMPTS - 1):
        try:
            return _send(operation, body)
        except HTTPClientError:
            pause = _AFTER_A_FAULT_SECONDS
        except ClientError as error:
            is_busy = aws.error_code(error) in _BUSY
            if not is_busy and error.response["ResponseMetadata"]["HTTPStatusCode"] < 500:
                raise
            pause = _WHEN_BUSY_SECONDS if is_busy else _AFTER_A_FAULT_SECONDS
        time.sleep(random.uniform(0, pause * 2**attempt))
    return _send(operation, body)


@during_init
def _connections() -> Origin:
    with _making_origin:
        url = aws.client("dynamodb").meta.endpoint_url
        return _origin(url, settings().dynamodb_timeout_ms / 4000)


def _send(operation: str, body: bytes) -> Json:
    seconds, origin = settings().dynamodb_timeout_ms / 1000, _connections()
    headers = {
        "content-type": "application/x-amz-json-1.0",
        "x-amz-target": f"DynamoDB_20120810.{operation}",
    }
    headers = signed("dynamodb", origin.host, headers, body)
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
    return Origin(url, connect_seconds, lambda: tls_context(certifi.where()))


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
