"""Finding an audit row by the id of its request.

    audit#by#request#<shard>   <digest of the request's id>#<row id>

The partition's name lets the authorizer write it, as it may write only the audit trail.
"""

import base64
import hashlib

from tollgate.infra.storage.store import Store

DIGEST_LENGTH = 6
PARTITIONS = tuple(f"audit#by#request#{shard}" for shard in range(4))


def digest_of(request_id: str) -> str:
    """Short, since holds carry it. Two requests may share one, so check what it leads to."""
    digest = hashlib.sha256(request_id.encode()).digest()
    return base64.urlsafe_b64encode(digest).decode()[:DIGEST_LENGTH]


def pointer_to(request_id: str, row_id: str) -> tuple[str, str]:
    digest = digest_of(request_id)
    return PARTITIONS[sum(digest.encode()) % len(PARTITIONS)], f"{digest}#{row_id}"


def audit_row_ids(store: Store, request_id: str) -> list[str]:
    partition, prefix = pointer_to(request_id, "")
    return [item["sk"].removeprefix(prefix) for item in store.query(partition, prefix=prefix)]
