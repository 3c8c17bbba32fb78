"""The first admin key, which cannot come from the API."""

from tollgate.identity.keys.lifecycle import key_creation
from tollgate.identity.keys.records import draft_key
from tollgate.infra import aws
from tollgate.infra.storage import dynamodb
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import transaction


def mint_admin_key(name: str) -> str:
    """With the table alone: the cache may be inside a VPC, and holds nothing on a new key."""
    key, raw_key = draft_key(None, "admin", name=name)
    writes = key_creation(Store.shared(), key)
    with aws.unavailable_on_failure("DynamoDB"):
        dynamodb.call("TransactWriteItems", transaction(writes))
    return raw_key
