"""Committing writes: one alone, several side by side, or several as a transaction."""

import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from botocore.exceptions import ClientError

from tollgate.base.concurrency import in_parallel
from tollgate.base.errors import ApiError, TooLarge, Unavailable
from tollgate.base.settings import settings
from tollgate.base.telemetry import count
from tollgate.infra import aws
from tollgate.infra.cache.entries import invalidate
from tollgate.infra.lean_clients.aws_json import Outcome
from tollgate.infra.storage import dynamodb
from tollgate.infra.storage.attributes import Item, from_wire

_ATTEMPTS = 10
_REFUSED = "ConditionalCheckFailedException"
_BUSY = ("TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded")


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
        return _commit(writes, attempts)
    finally:
        # Also after a failure: the write may have been applied all the same.
        _invalidate(writes)


def commit_each(
    writes: Sequence[Write | None], tries: int = 1
) -> list[Item | ConditionFailed | None]:
    """Send them at one time, each for itself, at half the units of a transaction.

    Gives each one's item or refusal, and None for None. An outage is raised once all have ended.
    """
    given = [write for write in writes if write]
    try:
        with aws.unavailable_on_failure("DynamoDB"):
            outcomes = dynamodb.call_each([_alone(write) for write in given])
        sent = list(zip(given, outcomes, strict=True))
        if all(map(_is_final, outcomes)):
            answers = [_answer_to(*each, tries) for each in sent]
        else:
            answers = in_parallel(lambda each: _answer_to(*each, tries), sent)
    finally:
        _invalidate(given)
    return [answers.pop(0) if write else None for write in writes]


def may_land_late(started: float) -> bool:
    """Whether a write sent at this time.monotonic() may have timed out, and been sent again.

    DynamoDB can then still apply the first sending, after whatever has followed the second.
    """
    return time.monotonic() - started >= settings().dynamodb_timeout_ms / 1000


def transaction(writes: Sequence[Write]) -> Item:
    return {"TransactItems": [{write.action: write.request} for write in writes]}


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0, min(0.4, 0.01 * 2**attempt)))


def _answer_to(write: Write, outcome: Outcome | None, tries: int) -> Item | ConditionFailed:
    if isinstance(outcome, dict):
        return _item_in(outcome)
    try:
        for _ in range(tries - 1):
            with suppress(Unavailable):
                return _commit([write], _ATTEMPTS, outcome)
            outcome = None
        return _commit([write], _ATTEMPTS, outcome)
    except ConditionFailed as refused:
        return refused


def _commit(writes: Sequence[Write], attempts: int, failure: Exception | None = None) -> Item:
    """`failure` is that of a first attempt which has been made already."""
    with aws.unavailable_on_failure("DynamoDB"):
        for attempt in range(attempts):
            if attempt:
                back_off(attempt - 1)
            try:
                if failure and not attempt:
                    raise failure
                return _send(writes)
            except ClientError as error:
                contended = _contended_or_raise(error, writes)
    if attempts > 1:
        count("WriteContention")
    raise Contended(contended)


def _send(writes: Sequence[Write]) -> Item:
    if len(writes) == 1 and writes[0].action != "ConditionCheck":
        return _item_in(dynamodb.call(*_alone(writes[0])))
    dynamodb.call("TransactWriteItems", transaction(writes))
    return {}


def _alone(write: Write) -> tuple[str, Item]:
    wanted = {"ReturnValues": "ALL_NEW"} if write.action == "Update" else {}
    return f"{write.action}Item", write.request | wanted


def _item_in(reply: Item) -> Item:
    return from_wire(reply.get("Attributes", {}))


def _is_final(outcome: Outcome) -> bool:
    is_refused = isinstance(outcome, ClientError) and aws.error_code(outcome) == _REFUSED
    return is_refused or isinstance(outcome, dict)


def _invalidate(writes: Sequence[Write]) -> None:
    invalidate(name for write in writes for name in write.invalidates)


def _contended_or_raise(error: ClientError, writes: Sequence[Write]) -> Sequence[Write]:
    """DynamoDB fails overlapping writes instead of queueing them: only those are tried again."""
    code = aws.error_code(error)
    details: Item = dict(error.response)
    if code == _REFUSED:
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
