"""The resolver's agenda, in the shared store.

    holds#<shard>   watch#<platform id>           `until`: its wallet may have holds until then
    holds#<shard>   bill#<platform id>#<ticket>   `doc`: a bill that its call could not book

A platform that makes calls is noted about once a day, so that a call need not note itself.
"""

from contextlib import suppress
from datetime import datetime

from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, Write, commit
from tollgate.metering.billing.holds import Bill
from tollgate.metering.format_1.holds import PARTITIONS

WATCH, BILL = "watch#", "bill#"

_WATCH_SECONDS = 86_400


def watch(store: Store, expires: int) -> int:
    """Have the wallet looked at until well after `expires`, and say until when."""
    until = expires + _WATCH_SECONDS
    note = Store.shared().update(
        _partition(store),
        WATCH + store.platform_id,
        "SET #until = :until",
        condition="attribute_not_exists(#until) OR #until < :until",
        values={"until": until},
    )
    with suppress(ConditionFailed):
        commit(note)
    return until


def stop_watching(store: Store, until: int) -> None:
    removal = Store.shared().delete(
        _partition(store),
        WATCH + store.platform_id,
        condition="#until = :until",
        values={"until": until},
    )
    with suppress(ConditionFailed):
        commit(removal)


def deferral(bill: Bill) -> Write:
    store = Store(bill.claim.platform_id)
    sort = BILL + store.scoped(bill.claim.ticket)
    return Store.shared().put(_partition(store), sort, {"doc": bill.model_dump_json()})


def has_unbooked(store: Store, before: datetime | None = None) -> bool:
    """Whether a call has ended, at all or before this moment, whose row may yet be written."""
    items = Store.shared().query(_partition(store), prefix=BILL + store.scoped(""), batch=100)
    ends = (Bill.model_validate_json(item["doc"]).row.created_at for item in items)
    return any(before is None or end < before for end in ends)


def forget_platform(store: Store) -> None:
    """Its bills are dropped when the resolver comes to them."""
    Store.shared().delete_many([(_partition(store), WATCH + store.platform_id)])


def _partition(store: Store) -> str:
    return PARTITIONS[sum(store.platform_id.encode()) % len(PARTITIONS)]
