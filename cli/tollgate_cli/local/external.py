"""Using a DynamoDB or a cache that the user already runs."""

from pathlib import Path

import valkey
from botocore.exceptions import BotoCoreError, ClientError
from click import ClickException

from tollgate.infra.aws import error_code
from tollgate_cli.local.processes import Child
from tollgate_cli.local.resources import Endpoints, create_table, local_client

_KEY_TABLE = "tollgate-local-kms"


def check_cache(url: str) -> None:
    if url.startswith("unix:"):
        raise ClickException("Give --cache a host and port, as in valkey://127.0.0.1:6379.")
    try:
        with valkey.Valkey.from_url(url, socket_timeout=5) as cache:
            cache.ping()
    except (valkey.ValkeyError, ValueError) as error:
        raise ClickException(f"The cache given with --cache cannot be used: {error}") from error


def serves_all_of_aws(url: str) -> bool:
    """Whether this DynamoDB endpoint has KMS too, as another stack's does."""
    try:
        local_client("dynamodb", url).list_tables(Limit=1)
    except (BotoCoreError, ClientError, ValueError) as error:
        raise ClickException(f"The URL given with --dynamodb cannot be used: {error}") from error
    try:
        return "Keys" in local_client("kms", url).list_keys()
    except ClientError:
        return False


def share_keys(endpoints: Endpoints, emulator: Child, state_folder: Path) -> None:
    """Give all stacks on one DynamoDB the first one's KMS keys, so they can read its secrets."""
    dynamodb = endpoints.client("dynamodb")
    shape = {
        "AttributeDefinitions": [{"AttributeName": "name", "AttributeType": "S"}],
        "KeySchema": [{"AttributeName": "name", "KeyType": "HASH"}],
        "BillingMode": "PAY_PER_REQUEST",
    }
    create_table(dynamodb, _KEY_TABLE, shape)
    key, state = {"name": {"S": "state"}}, state_folder / "kms.json"
    try:
        dynamodb.put_item(
            TableName=_KEY_TABLE,
            Item={**key, "json": {"S": state.read_text()}},
            ConditionExpression="attribute_not_exists(#name)",
            ExpressionAttributeNames={"#name": "name"},
        )
    except ClientError as error:
        if error_code(error) != "ConditionalCheckFailedException":
            raise
    shared = dynamodb.get_item(TableName=_KEY_TABLE, Key=key, ConsistentRead=True)["Item"]
    if shared["json"]["S"] != state.read_text():
        emulator.stop()
        state.write_text(shared["json"]["S"])
        emulator.start()
        emulator.wait_until_listening()
