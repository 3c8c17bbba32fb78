"""Create the template's tables, keys and queues on the local endpoints, unless they exist."""

import contextlib
import json
from dataclasses import dataclass
from functools import cache
from typing import Any

import botocore.session
from botocore.config import Config
from botocore.exceptions import ClientError

from tollgate.base.types import Json
from tollgate.infra.aws import error_code
from tollgate_cli.local.account import REGION
from tollgate_cli.local.intrinsics import Resolver, to_text

CREDENTIAL = "tollgate"  # Emulators take any. DynamoDB Local wants letters and digits only.

_TABLE_SHAPE = (
    "AttributeDefinitions",
    "KeySchema",
    "GlobalSecondaryIndexes",
    "LocalSecondaryIndexes",
    "VectorIndexes",
    "BillingMode",
    "ProvisionedThroughput",
)
_QUEUE_ATTRIBUTES = ("DelaySeconds", "MessageRetentionPeriod", "VisibilityTimeout", "RedrivePolicy")


@dataclass(frozen=True)
class Endpoints:
    aws: str
    dynamodb: str
    cache: str

    def client(self, service: str) -> Any:
        """A client for the stack's own work, apart from those that the functions use."""
        return local_client(service, self.dynamodb if service.startswith("dynamodb") else self.aws)


@cache
def _session() -> Any:
    # The user's own profile plays no part, even a broken one.
    session = botocore.session.Session({"profile": (None, None, None, None)})
    session.set_credentials(CREDENTIAL, CREDENTIAL)
    return session


@cache
def local_client(service: str, url: str) -> Any:
    config = Config(retries={"total_max_attempts": 1}, connect_timeout=5, proxies={})
    return _session().create_client(service, REGION, endpoint_url=url, config=config)


def create_resources(resolver: Resolver, endpoints: Endpoints) -> None:
    for logical_id, table in resolver.resources("AWS::DynamoDB::Table").items():
        create_table(endpoints.client("dynamodb"), resolver.name(logical_id), table)
    for logical_id in resolver.resources("AWS::KMS::Key"):
        _create_key(endpoints.client("kms"), resolver.name(logical_id))
    queues = resolver.resources("AWS::SQS::Queue")
    # Dead-letter queues first: others name them.
    for logical_id in sorted(queues, key=lambda name: "RedrivePolicy" in queues[name]):
        _create_queue(endpoints.client("sqs"), resolver.name(logical_id), queues[logical_id])


def create_table(dynamodb: Any, name: str, table: Json) -> None:
    request = {"TableName": name, **{key: table[key] for key in _TABLE_SHAPE if key in table}}
    if stream := table.get("StreamSpecification"):
        view = stream["StreamViewType"]
        request["StreamSpecification"] = {"StreamEnabled": True, "StreamViewType": view}
    for index in request.get("VectorIndexes", []):
        index["Dimensions"] = int(index["Dimensions"])
    try:
        dynamodb.create_table(**request)
    except ClientError as error:
        if error_code(error) == "ResourceInUseException":
            return
        if "VectorIndexes" not in table:
            raise
        create_table(dynamodb, name, _without_vector_indexes(table))
        return
    if expiry := table.get("TimeToLiveSpecification"):
        dynamodb.update_time_to_live(TableName=name, TimeToLiveSpecification=expiry)


def _without_vector_indexes(table: Json) -> Json:
    """For DynamoDB Local and moto, which have none. Everything but retrieval works there."""
    indexes = [*table.get("GlobalSecondaryIndexes", []), *table.get("LocalSecondaryIndexes", [])]
    used = {key["AttributeName"] for keyed in (table, *indexes) for key in keyed["KeySchema"]}
    attributes = [each for each in table["AttributeDefinitions"] if each["AttributeName"] in used]
    rest = {key: value for key, value in table.items() if key != "VectorIndexes"}
    return {**rest, "AttributeDefinitions": attributes}


def _create_key(kms: Any, alias: str) -> None:
    with contextlib.suppress(kms.exceptions.NotFoundException):
        kms.describe_key(KeyId=alias)
        return
    key_id = kms.create_key()["KeyMetadata"]["KeyId"]
    with contextlib.suppress(kms.exceptions.AlreadyExistsException):  # Another instance was first.
        kms.create_alias(AliasName=alias, TargetKeyId=key_id)


def _create_queue(sqs: Any, name: str, queue: Json) -> None:
    attributes = {
        key: json.dumps(value) if isinstance(value, dict) else to_text(value)
        for key, value in queue.items()
        if key in _QUEUE_ATTRIBUTES
    }
    with contextlib.suppress(sqs.exceptions.QueueNameExists):
        sqs.create_queue(QueueName=name, Attributes=attributes)
