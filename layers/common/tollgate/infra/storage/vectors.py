"""DynamoDB's vector search, within one platform.

A `space` is a set of vectors that are searched together. The indexes lag behind the table, so a
neighbour may since have been deleted: read back whatever you show.
"""

from collections.abc import Sequence
from typing import NamedTuple

from tollgate.base.settings import settings
from tollgate.infra import aws
from tollgate.infra.storage.attributes import Item, to_wire
from tollgate.infra.storage.store import Store

# One for each of the table's vector indexes.
_INDEX_SIZES = (512, 1536, 4096)
MAX_DIMENSIONS = _INDEX_SIZES[-1]
# DynamoDB gives no more, and has no next page.
MAX_NEIGHBOURS = 100


class Neighbour(NamedTuple):
    partition: str
    sort: str
    # The cosine: 1 for the same direction.
    similarity: float


def indexed(store: Store, space: str, vector: Sequence[float]) -> Item:
    """The attributes that make an item findable by this vector."""
    padded = _padded(vector)
    return {"space": store.scoped(space), f"vector_{len(padded)}": padded}


def nearest(store: Store, space: str, vector: Sequence[float]) -> list[Neighbour]:
    padded = _padded(vector)
    wire = to_wire({"vector": padded, "space": store.scoped(space)})
    with aws.unavailable_on_failure("DynamoDB"):
        reply = aws.client("dynamodb").search_vectors(
            TableName=settings().table_name,
            IndexName=f"vectors-{len(padded)}",
            SearchVector=wire["vector"]["L"],
            SearchConditionExpression="#space = :space",
            ExpressionAttributeNames={"#space": "space"},
            ExpressionAttributeValues={":space": wire["space"]},
            TopK=MAX_NEIGHBOURS,
        )
    return [
        Neighbour(Store.locate(hit["Item"]["pk"]["S"])[1], hit["Item"]["sk"]["S"], 1 - hit["Score"])
        for hit in reply["SearchResults"]
    ]


def _padded(vector: Sequence[float]) -> list[float]:
    """Zeros change no cosine. The index keeps float32, so further digits would only cost space."""
    size = next(size for size in _INDEX_SIZES if size >= len(vector))
    return [float(f"{value:.7g}") for value in vector] + [0] * (size - len(vector))
