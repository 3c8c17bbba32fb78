"""Sharing the delivery workers, so that a receiver that hangs delays only its own platform."""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tollgate.base.ids import new_id
from tollgate.infra.cache.connection import CacheDown, run
from tollgate.infra.queues import LONGEST_DELAY_SECONDS, Queue
from tollgate.infra.storage.store import Store
from tollgate.metering.webhooks.deliveries import Delivery, enqueue
from tollgate.metering.webhooks.sending import WAITS_SECONDS, attempt, wait_after

# Of the 50 that template.yaml allows.
WORKERS_PER_PLATFORM = 8
# Longer than a worker can run, so the place of one that was killed comes free by itself.
_LEASE_SECONDS = 30

_TAKE_A_PLACE = """
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, ARGV[2] - ARGV[3])
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[4]) then return 0 end
redis.call('ZADD', KEYS[1], ARGV[2], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[3])
return 1
"""


def deliver_in_turn(delivery: Delivery, times_received: int, queue: Queue) -> int | None:
    """None if this message is done with, or else the seconds after which it is to come back."""
    attempts = delivery.earlier_attempts + times_received
    if attempts > len(WAITS_SECONDS) + 1:
        return 0  # Until SQS's own count has caught up, and it moves the message to dead letters.
    with _place(Store(delivery.platform_id)) as has_place:
        if has_place:
            return None if attempt(delivery) else wait_after(attempts)
    longest = min(2 ** (delivery.times_put_off + 1), LONGEST_DELAY_SECONDS)
    later = {"earlier_attempts": attempts - 1, "times_put_off": delivery.times_put_off + 1}
    enqueue(queue, [delivery.model_copy(update=later)], random.randint(longest // 2, longest))
    return None


@contextmanager
def _place(store: Store) -> Iterator[bool]:
    name, worker = store.scoped("webhook_workers"), new_id()
    has_place = True  # Without the cache, events still go out.
    with suppress(CacheDown):
        arguments = (worker, int(time.time()), _LEASE_SECONDS, WORKERS_PER_PLATFORM)
        [has_place] = run(("EVAL", _TAKE_A_PLACE, 1, name, *arguments))
    try:
        yield bool(has_place)
    finally:
        if has_place:
            with suppress(CacheDown):
                run(("ZREM", name, worker))
