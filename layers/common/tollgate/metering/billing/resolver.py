"""Finishing what calls left behind: holds that have expired, and bills that were not booked."""

import time

from tollgate.base.concurrency import in_parallel
from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.holds import PARTITIONS, Bill, due_at
from tollgate.metering.billing.settlement import book

_PATIENCE_SECONDS = 3


def resolve_overdue(stop_at: float) -> None:
    """What cannot be done by `stop_at`, a time.monotonic() value, waits for the next run."""
    found = in_parallel(lambda partition: _resolve(partition, stop_at), PARTITIONS)
    if any(found):
        count("StuckHolds", sum(found))


def _resolve(partition: str, stop_at: float) -> int:
    store, found = Store.shared(), 0
    # Bills sort first, so a call that left one is charged before its hold can lapse.
    for item in store.query(partition, between=(due_at(0), due_at(time.time())), batch=100):
        if time.monotonic() >= stop_at:
            break
        found += 1
        bill = Bill.model_validate_json(item["doc"])
        try:
            book(bill, _PATIENCE_SECONDS)
        except Unavailable:
            logger.warning("A hold could not be resolved", request_id=bill.row.request_id)
        else:
            store.delete_many([(partition, item["sk"])])
    return found
