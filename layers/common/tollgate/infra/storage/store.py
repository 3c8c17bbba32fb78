"""The only door to the table. A Store reaches the items of one platform, and no others."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from tollgate.base.errors import ApiError, Unavailable
from tollgate.base.settings import settings
from tollgate.infra import aws
from tollgate.infra.storage import dynamodb
from tollgate.infra.storage.attributes import FORMAT_VERSION, Item, from_wire, to_wire
from tollgate.infra.storage.writes import Write, back_off

EXISTS = "attribute_exists(#pk)"
IS_NEW = "attribute_not_exists(#pk)"

_BATCH_READ, _BATCH_WRITE, _BATCH_ATTEMPTS = 100, 25, 8
_LARGEST_GROWN_BATCH = 250


@dataclass(frozen=True)
class Store:
    """An item's `pk` is `<platform id>#<partition>`, and its `sk` the sort key.

    Expressions name attributes as `#name` and values as `:name`. All reads are consistent.
    """

    platform_id: str

    @staticmethod
    def shared() -> Store:
        """What belongs to no platform: the catalog, the list of platforms, key hashes."""
        return _SHARED

    @classmethod
    def locate(cls, pk: str) -> tuple[Store, str]:
        """The store and partition of an item seen on the table's stream."""
        platform_id, _, partition = pk.partition("#")
        return cls(platform_id), partition

    def scoped(self, name: str) -> str:
        """A partition key or cache key that no other platform can have."""
        return f"{self.platform_id}#{name}"

    def get(self, partition: str, sort: str) -> Item | None:
        reply = _call("GetItem", **self._address(partition, sort), ConsistentRead=True)
        return from_wire(reply["Item"]) if "Item" in reply else None

    def get_many(self, keys: Iterable[tuple[str, str]]) -> list[Item]:
        """The items that exist among these (partition, sort) keys, in no particular order."""
        wanted = [self._key(*key) for key in dict.fromkeys(keys)]
        table = settings().table_name
        return [
            from_wire(item)
            for start in range(0, len(wanted), _BATCH_READ)
            for reply in _batch(
                "BatchGetItem",
                {table: {"Keys": wanted[start : start + _BATCH_READ], "ConsistentRead": True}},
            )
            for item in reply["Responses"].get(table, [])
        ]

    def query(
        self,
        partition: str,
        *,
        prefix: str = "",
        between: tuple[str, str] | None = None,
        descending: bool = False,
        batch: int | None = None,
        grows: bool = False,
    ) -> Iterator[Item]:
        """Items in sort order, read `batch` at a time and only as far as the caller iterates.

        With `grows`, each batch is larger than the last: for a search that may end at once.
        """
        condition, values = "#pk = :pk", {"pk": self.scoped(partition)}
        if between:
            if between[0] > between[1]:
                return
            condition += " AND #sk BETWEEN :low AND :high"
            values |= {"low": between[0], "high": between[1]}
        elif prefix:
            condition += " AND begins_with(#sk, :prefix)"
            values["prefix"] = prefix
        request = {
            "TableName": settings().table_name,
            "ConsistentRead": True,
            "ScanIndexForward": not descending,
            **_expressions(values, KeyConditionExpression=condition),
            **({"Limit": batch} if batch else {}),
        }
        while True:
            reply = _call("Query", **request)
            yield from map(from_wire, reply["Items"])
            if "LastEvaluatedKey" not in reply:
                return
            request = request | {"ExclusiveStartKey": reply["LastEvaluatedKey"]}
            if batch and grows:
                request["Limit"] = batch = max(batch, min(4 * batch, _LARGEST_GROWN_BATCH))

    def put(
        self,
        partition: str,
        sort: str,
        attributes: Mapping[str, Any],
        *,
        condition: str = "",
        values: Mapping[str, Any] | None = None,
        otherwise: ApiError | None = None,
        invalidates: Sequence[str] = (),
    ) -> Write:
        """An attribute `ttl`, in epoch seconds, has DynamoDB remove the item some time after."""
        request = {
            "TableName": settings().table_name,
            "Item": self._item(partition, sort, attributes),
            **_expressions(values, ConditionExpression=condition),
        }
        return Write("Put", request, otherwise, invalidates)

    def update(
        self,
        partition: str,
        sort: str,
        expression: str,
        *,
        condition: str = "",
        values: Mapping[str, Any] | None = None,
        otherwise: ApiError | None = None,
        invalidates: Sequence[str] = (),
    ) -> Write:
        request = self._address(partition, sort) | _expressions(
            {**(values or {}), "format": FORMAT_VERSION},
            UpdateExpression=_stamped(expression),
            ConditionExpression=condition,
        )
        return Write("Update", request, otherwise, invalidates)

    def delete(
        self,
        partition: str,
        sort: str,
        *,
        condition: str = "",
        values: Mapping[str, Any] | None = None,
        otherwise: ApiError | None = None,
        invalidates: Sequence[str] = (),
    ) -> Write:
        request = self._address(partition, sort) | _expressions(
            values, ConditionExpression=condition
        )
        return Write("Delete", request, otherwise, invalidates)

    def check(
        self,
        partition: str,
        sort: str,
        condition: str,
        *,
        values: Mapping[str, Any] | None = None,
        otherwise: ApiError | None = None,
    ) -> Write:
        request = self._address(partition, sort) | _expressions(
            values, ConditionExpression=condition
        )
        return Write("ConditionCheck", request, otherwise)

    def put_many(self, items: Mapping[tuple[str, str], Mapping[str, Any]]) -> None:
        """Write items, given by (partition, sort) key, now and not atomically."""
        _write_many(
            [{"PutRequest": {"Item": self._item(*key, item)}} for key, item in items.items()]
        )

    def delete_many(self, keys: Iterable[tuple[str, str]]) -> None:
        """Remove items now and not atomically."""
        _write_many([{"DeleteRequest": {"Key": self._key(*key)}} for key in dict.fromkeys(keys)])

    def _key(self, partition: str, sort: str) -> Item:
        return {"pk": {"S": self.scoped(partition)}, "sk": {"S": sort}}

    def _address(self, partition: str, sort: str) -> Item:
        return {"TableName": settings().table_name, "Key": self._key(partition, sort)}

    def _item(self, partition: str, sort: str, attributes: Mapping[str, Any]) -> Item:
        return to_wire({**attributes, "v": FORMAT_VERSION}) | self._key(partition, sort)


_SHARED = Store("shared")


def _expressions(values: Mapping[str, Any] | None, **expressions: str) -> Item:
    """The expressions, with exactly the names and values they use: DynamoDB refuses spare ones."""
    request: Item = {field: text for field, text in expressions.items() if text}
    if not request:
        return request
    names, used = _placeholders(" ".join(request.values()))
    if names:
        request["ExpressionAttributeNames"] = {f"#{name}": name for name in names}
    if used:
        given = values or {}
        request["ExpressionAttributeValues"] = to_wire({f":{name}": given[name] for name in used})
    if "ConditionExpression" in request:
        request["ReturnValuesOnConditionCheckFailure"] = "ALL_OLD"
    return request


@lru_cache(maxsize=256)
def _stamped(expression: str) -> str:
    """An update may create the item, and every item states its format."""
    stamp = "SET #v = if_not_exists(#v, :format)"
    stamped, found = re.subn(r"\bSET\b", f"{stamp},", expression, count=1)
    return stamped if found else f"{stamp} {expression}"


@lru_cache(maxsize=256)
def _placeholders(text: str) -> tuple[list[str], list[str]]:
    return re.findall(r"#(\w+)", text), re.findall(r":(\w+)", text)


def _call(operation: str, **request: Any) -> Item:
    with aws.unavailable_on_failure("DynamoDB"):
        return dynamodb.call(operation, request)


def _batch(operation: str, pending: Item) -> Iterator[Item]:
    for attempt in range(_BATCH_ATTEMPTS):
        reply = _call(operation, RequestItems=pending)
        yield reply
        pending = reply.get("UnprocessedKeys") or reply.get("UnprocessedItems") or {}
        if not pending:
            return
        back_off(attempt)
    raise Unavailable("DynamoDB is throttling requests. Try again shortly.")


def _write_many(requests: Sequence[Item]) -> None:
    for start in range(0, len(requests), _BATCH_WRITE):
        batch = {settings().table_name: requests[start : start + _BATCH_WRITE]}
        list(_batch("BatchWriteItem", batch))
