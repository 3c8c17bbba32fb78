"""Committing writes: one alone, several side by side, or several as a transaction."""

import random
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from typing import Literal

from botocore.exceptions import ClientError

from tollgate.base.errors import ApiError, TooLarge, Unavailable
from tollgate.base.settings import settings
from tollgate.base.telemetry import count
from tollgate.infra import aws
from tollgate.infra.cache.entries import invalidate
from tollgate.infra.storage import dynamodb
from tollgate.infra.storage.attributes import Item, from_wire

_ATTEMPTS = 10
_BUSY = ("TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded")
# Its threads are started as they are needed, and kept: two for each call that a process serves.
_senders = ThreadPoolExecutor(256, "write")


@dataclass(frozen=True)
class Write:
    """Made by a Store, and applied by `commit`."""

    action: Literal["Put", "Update", "Delete", "ConditionCheck"]
    request: Item
    # Raised in place of ConditionFailed.
    otherwise: ApiError | None = None
    # Cache entries that this write makes stale.
    invalidates: Sequence[str] = ()


class ConditionFailed(Exception):
    """Nothing was written. `found` is the item that `write` objected to, if there was one."""

    def __init__(self, write: Write, found: Item | None) -> None:
        super().__init__("A write's condition did not hold")
        self.write = write
        self.found = from_wire(found) if found else None


class Contended(Unavailable):
    """Nothing was written, because other writers were busy with the items of `writes`."""

    def __init__(self, writes: Sequence[Write]) -> None:
        super().__init__("Too many changes to one record at once. Try again shortly.")
        self.writes = writes


def commit(*writes: Write, attempts: int = _ATTEMPTS) -> Item:
    """Apply all of the writes or none. A lone update gives the item as it now is.

    A call that failed is sent again, though it may have been applied. That is harmless for a
    transaction; a lone write must be safe to repeat, or guarded by its condition.
    """
    try:
        with aws.unavailable_on_failure("DynamoDB"):
            for attempt in range(attempts):
                if attempt:
                    back_off(attempt - 1)
                try:
                    return _send(writes)
                except ClientError as error:
                    contended = _contended_or_raise(error, writes)
        if attempts > 1:
            count("WriteContention")
        raise Contended(contended)
    finally:
        # Also after a failure: the write may have been applied all the same.
        invalidate(name for write in writes for name in write.invalidates)


def commit_each(
    writes: Sequence[Write | None], tries: int = 1
) -> list[Item | ConditionFailed | None]:
    """Send them at one time, each for itself, at half the units of a transaction.

    Gives each one's item or refusal, and None for None. An outage is raised once all have ended.
    """
    first, *others = writes
    futures = [
        _senders.submit(copy_context().run, _answer_to, write, tries) if write else None
        for write in others
    ]
    try:
        answer = _answer_to(first, tries) if first else None
    finally:
        wait([future for future in futures if future])
    return [answer, *(future.result() if future else None for future in futures)]


def may_land_late(started: float) -> bool:
    """Whether a write sent at this time.monotonic() may have timed out, and been sent again.

    DynamoDB can then still apply the first sending, after whatever has followed the second.
    """
    return time.monotonic() - started >= settings().dynamodb_timeout_ms / 1000


def _answer_to(write: Write, tries: int) -> Item | ConditionFailed:
    try:
        for _ in range(tries - 1):
            with suppress(Unavailable):
                return commit(write)
        return commit(write)
    except ConditionFailed as refused:
        return refused


def transaction(writes: Sequence[Write]) -> Item:
    return {"TransactItems": [{write.action: write.request} for write in writes]}


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0, min(0.4, 0.01 * 2**attempt)))


def _send(writes: Sequence[Write]) -> Item:
    if len(writes) == 1 and writes[0].action != "ConditionCheck":
        write = writes[0]
        wanted = {"ReturnValues": "ALL_NEW"} if write.action == "Update" else {}
        reply = dynamodb.call(f"{write.action}Item", write.request | wanted)
        return from_wire(reply.get("Attributes", {}))
    dynamodb.call("TransactWriteItems", transaction(writes))
    return {}


def _contended_or_raise(error: ClientError, writes: Sequence[Write]) -> Sequence[Write]:
    """DynamoDB fails overlapping writes instead of queueing them: only those are tried again."""
    code = aws.error_code(error)
    details: Item = dict(error.response)
    if code == "ConditionalCheckFailedException":
        raise writes[0].otherwise or ConditionFailed(writes[0], details.get("Item"))
    reasons = details.get("CancellationReasons", [])
    for write, reason in zip(writes, reasons, strict=False):
        if reason.get("Code") == "ConditionalCheckFailed":
            raise write.otherwise or ConditionFailed(write, reason.get("Item"))
    if "item size" in f"{error} {reasons}".lower():
        raise TooLarge("The record would be larger than 400 KB. Send less.")
    if code == "TransactionConflictException":
        return writes
    blamed = zip(writes, reasons, strict=False)
    if contended := [write for write, reason in blamed if reason.get("Code") in _BUSY]:
        return contended
    raise error
