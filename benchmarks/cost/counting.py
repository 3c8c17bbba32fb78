"""Counts what the functions ask of AWS, in the units that AWS charges for."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.infra.storage.attributes import Item

_WRITE_UNIT_BYTES, _READ_UNIT_BYTES, _ECPU_BYTES = 1024, 4096, 1024
# DynamoDB bills this much storage for each item besides its own size.
_ITEM_OVERHEAD_BYTES = 100


@contextmanager
def counted(stack: Any) -> Iterator[Counter[str]]:
    """Filled in when the enclosed code, and the background work that it caused, has ended."""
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
    sizes = before | after
    for call in calls:
        if call.is_read:
            counts["read_units"] += _read_units(call.operation, call.params, call.response)
        elif call.service == "dynamodb":
            counts["write_units"] += _write_units(call.operation, call.params, sizes)
        else:
            counts[f"{call.service}_requests"] += 1


def _read_units(operation: str, request: Json, reply: Json) -> int:
    """All reads are consistent, and one that finds nothing still costs a unit."""
    if operation == "BatchGetItem":
        [asked], found = request["RequestItems"].values(), next(iter(reply["Responses"].values()))
        missing = len(asked["Keys"]) - len(found)
        return missing + sum(_units(_size(item), _READ_UNIT_BYTES) for item in found)
    items = reply["Items"] if operation == "Query" else [reply.get("Item", {})]
    return _units(sum(map(_size, items)), _READ_UNIT_BYTES)


def _write_units(operation: str, request: Json, sizes: dict[str, int]) -> int:
    writes, factor = [request], 1
    if operation == "TransactWriteItems":
        writes, factor = [each for item in request["TransactItems"] for each in item.values()], 2
    elif operation == "BatchWriteItem":
        [items] = request["RequestItems"].values()
        writes = [each for item in items for each in item.values()]
    for write in writes:  # A hold is put and deleted, and so is in neither scan of the table.
        if "Item" in write:
            sizes[_key(write["Item"])] = _size(write["Item"])
    keys = (_key(write.get("Item") or write["Key"]) for write in writes)
    return factor * sum(_units(sizes.get(key, 0), _WRITE_UNIT_BYTES) for key in keys)


def _cache_work(stack: Any) -> int:
    """A unit for each command, also those inside scripts, and for each kilobyte: an upper bound."""
    stats = stack.cache.info("stats")
    moved = stats["total_net_input_bytes"] + stats["total_net_output_bytes"]
    return int(stats["total_commands_processed"] + moved // _ECPU_BYTES)


def _item_sizes(stack: Any) -> dict[str, int]:
    return {_key(item): _size(item) for item in stack.table_items()}


def _stored_bytes(sizes: dict[str, int]) -> int:
    return sum(sizes.values()) + _ITEM_OVERHEAD_BYTES * len(sizes)


def _key(item: Item) -> str:
    return f"{item['pk']['S']} {item['sk']['S']}"


def _size(item: Item) -> int:
    """Strings by their bytes, and the few other values by their JSON, which is a little longer."""
    return sum(
        len(name) + len(value["S"].encode() if "S" in value else to_json(*value.values()))
        for name, value in item.items()
    )


def _units(size: int, unit: int) -> int:
    return max(1, math.ceil(size / unit))
