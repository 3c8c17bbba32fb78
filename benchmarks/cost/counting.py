"""Counts what the functions ask of AWS, in the units that AWS charges for."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from unittest import mock

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.infra.storage.attributes import Item

_WRITE_UNIT_BYTES, _READ_UNIT_BYTES, _ECPU_BYTES = 1024, 4096, 1024
# DynamoDB bills this much storage for each item besides its own size.
_ITEM_OVERHEAD_BYTES = 100

Key = tuple[str, str]


@contextmanager
def counted(stack: Any) -> Iterator[Counter[str]]:
    """Filled in when the enclosed code, and the background work that it caused, has ended.

    Write units are also given by the kind of item, as in `write_units:budget`.
    """
    counts: Counter[str] = Counter()
    stack.run_background()
    before, cache_before = _item_sizes(stack), _cache_work(stack)
    functions = stack.local.gateway.functions
    with (
        stack.aws_calls() as calls,
        stack.logs() as logs,
        mock.patch.object(functions, "invoke", wraps=functions.invoke) as invoke,
    ):
        yield counts
        stack.run_background()
    after = _item_sizes(stack)
    counts["ecpus"] = _cache_work(stack) - cache_before
    counts["stored_bytes"] = _stored_bytes(after) - _stored_bytes(before)
    counts["buffered_invocations"] = invoke.call_count
    # The functions' own lines are JSON. The others are the local gateway's.
    counts["log_bytes"] = sum(len(line) for line in logs.getvalue().split("\n") if line[:1] == "{")
    counts["read_units"] = read_units(calls)
    sizes = after | before
    for call in calls:
        if call.service != "dynamodb":
            counts[f"{call.service}_requests"] += 1
            continue
        counts["table_traffic_bytes"] += len(to_json([call.params, call.response]))
        for kind, units in () if call.is_read else _write_units(call, sizes):
            counts.update({"write_units": units, f"write_units:{kind}": units})


def items_read(calls: Sequence[Any]) -> int:
    return sum(len(call.items_read) for call in calls)


def read_units(calls: Sequence[Any]) -> int:
    return sum(_read_units(it.operation, it.params, it.response) for it in calls if it.is_read)


def _read_units(operation: str, request: Json, reply: Json) -> int:
    """All reads are consistent, and one that finds nothing still costs a unit."""
    if operation == "BatchGetItem":
        [asked], found = request["RequestItems"].values(), next(iter(reply["Responses"].values()))
        missing = len(asked["Keys"]) - len(found)
        return missing + sum(_units(_size(item), _READ_UNIT_BYTES) for item in found)
    items = reply["Items"] if operation == "Query" else [reply.get("Item", {})]
    return _units(sum(map(_size, items)), _READ_UNIT_BYTES)


def _write_units(call: Any, sizes: dict[Key, int]) -> Iterator[tuple[str, int]]:
    """A write pays for the larger of the item before and after it, even if it is refused."""
    writes, factor = [call.params], 1
    if call.operation == "TransactWriteItems":
        writes = [each for item in call.params["TransactItems"] for each in item.values()]
        factor = 2
    elif call.operation == "BatchWriteItem":
        [items] = call.params["RequestItems"].values()
        writes = [each for item in items for each in item.values()]
    for write in writes:
        key = _key(write.get("Item") or write["Key"])
        old = sizes.get(key, 0)
        if new := write.get("Item") or call.response.get("Attributes"):
            sizes[key] = _size(new)
        larger = max(old, sizes.get(key, 0))
        yield key[0].split("#")[1], factor * _units(larger, _WRITE_UNIT_BYTES)


def _cache_work(stack: Any) -> int:
    """A unit for each command, also those inside scripts, and for each kilobyte: an upper bound."""
    stats = stack.cache.info("stats")
    moved = stats["total_net_input_bytes"] + stats["total_net_output_bytes"]
    return int(stats["total_commands_processed"] + moved // _ECPU_BYTES)


def _item_sizes(stack: Any) -> dict[Key, int]:
    return {_key(item): _size(item) for item in stack.table_items()}


def _stored_bytes(sizes: dict[Key, int]) -> int:
    return sum(sizes.values()) + _ITEM_OVERHEAD_BYTES * len(sizes)


def _key(item: Item) -> Key:
    return item["pk"]["S"], item["sk"]["S"]


def _size(item: Item) -> int:
    return sum(len(name) + _size_of_value(value) for name, value in item.items())


def _size_of_value(value: Item) -> int:
    """Strings and bytes exactly, and the few other values by their JSON, which is longer."""
    [(kind, content)] = value.items()
    if kind == "B":  # botocore gives bytes, and the wire has base64.
        return len(content) if isinstance(content, bytes) else len(content) * 3 // 4
    return len(content.encode() if kind == "S" else to_json(content))


def _units(size: int, unit: int) -> int:
    return max(1, math.ceil(size / unit))
