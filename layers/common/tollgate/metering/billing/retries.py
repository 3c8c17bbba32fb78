"""Trying a write again when another one got in its way."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from tollgate.base.errors import Unavailable
from tollgate.infra.storage.writes import ConditionFailed, Contended, Write, commit

PATIENCE_SECONDS = 10.0
# However slow they are, so that a write which only had stale facts gets to use fresh ones.
_FEWEST_ATTEMPTS = 3
# Failed transactions use write units too, so hundreds of calls on one budget must spread out.
_LONGEST_PAUSE_SECONDS = 1.5


def attempts(seconds: float = PATIENCE_SECONDS) -> Iterator[int]:
    """The second comes at once, and later ones after a random pause that grows."""
    give_up_at = time.monotonic() + seconds
    for attempt in count():
        yield attempt
        if attempt + 1 >= _FEWEST_ATTEMPTS and time.monotonic() >= give_up_at:
            return
        if attempt:
            time.sleep(random.uniform(0, min(_LONGEST_PAUSE_SECONDS, 0.01 * 2**attempt)))


def commit_planned(plan: Callable[[], Sequence[Write]]) -> None:
    """Plan again, on fresh facts, until the writes go through or there are none to make."""
    for _ in attempts():
        writes = plan()
        if not writes or is_committed(writes):
            return
    raise too_busy()


def is_committed(writes: Sequence[Write]) -> bool:
    """The first write must add a ledger row: if that is there already, this was a resend."""
    try:
        commit(*writes, attempts=1)
    except ConditionFailed as refused:
        return refused.write is writes[0]
    except Contended:
        return False
    return True


def too_busy() -> Unavailable:
    return Unavailable("Too many changes at once, and this one was not made. Try again shortly.")
