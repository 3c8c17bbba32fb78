"""Adding full parcels to the views. It can stop anywhere, and the next to try finishes it."""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed
from tollgate.metering.totals.allowance import Allowance
from tollgate.metering.totals.backlog import Head, Moved, read_parcels, revise
from tollgate.metering.totals.pages import Pages
from tollgate.metering.totals.sums import add_into
from tollgate.metering.totals.views import VIEWS, groups_in

# The tally function's timeout.
LEASE_SECONDS = 120
# More than a batch can fill, so that folding catches up, yet few enough to end in time.
_FOLDS_AT_ONCE = 3


@contextmanager
def lease(store: Store, seconds: float) -> Iterator[Head | None]:
    """Keep others from changing pages. Gives the head, or None if another has the lease."""
    # The fraction tells our lease from one that was asked for at the same moment.
    until = time.time() + seconds + random.random()

    def take(head: Head) -> Head | None:
        return None if head.is_leased else head.changed(leased_until=until)

    def give_back(head: Head) -> Head | None:
        return head.changed(leased_until=0) if head.leased_until == until else None

    head = revise(store, take)
    try:
        yield head if head.leased_until == until else None
    finally:
        revise(store, give_back)


def fold_full_parcels(store: Store) -> None:
    # Either means that another is folding too, or that a reply was lost. The next batch goes on.
    with lease(store, LEASE_SECONDS) as head, suppress(Moved, ConditionFailed):
        for _ in range(_FOLDS_AT_ONCE):
            if head and head.full:
                head = _fold_first(store, head)


def _fold_first(store: Store, head: Head) -> Head:
    fold, allowance = head.folds + 1, Allowance(store)
    groups = groups_in(read_parcels(store, head.full[:1])[0])
    tagged = allowance.applied_to(groups)
    allowance.save(fold)
    for view in VIEWS:
        sums = add_into({}, view.entries(tagged if view.is_tagged else groups))
        Pages(store, view).add(sorted(sums.items()), fold)

    def finish(latest: Head) -> Head | None:
        is_next = latest.folds == fold - 1 and latest.full
        return latest.changed(folds=fold, full=latest.full[1:]) if is_next else None

    return revise(store, finish)
