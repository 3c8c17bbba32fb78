"""Calls to DynamoDB's item API, in its own JSON.

Items are in wire form already, so botocore's client would walk each only to copy it, and that is
most of what a call costs there.
"""

import uuid
from collections.abc import Sequence

from tollgate.base.settings import settings
from tollgate.base.startup import during_init
from tollgate.base.types import Json
from tollgate.infra.lean_clients import aws_json


def call(operation: str, request: Json) -> Json:
    """A call that failed is sent again, though it may have been applied."""
    if operation == "TransactWriteItems":
        # By this, DynamoDB knows a transaction that it has applied already.
        request = {**request, "ClientRequestToken": str(uuid.uuid4())}
    return aws_json.call("dynamodb", operation, request, _seconds())


def call_each(calls: Sequence[tuple[str, Json]]) -> list[aws_json.Outcome]:
    """Operations on single items, in one round trip. Gives each one's reply or failure."""
    return aws_json.call_each("dynamodb", calls, _seconds())


def _seconds() -> float:
    return settings().dynamodb_timeout_ms / 1000


during_init(lambda: aws_json.origin_of("dynamodb", _seconds()))
