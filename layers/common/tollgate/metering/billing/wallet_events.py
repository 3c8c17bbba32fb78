"""The webhook `wallet.low_balance`: once, until money is added.

wallet_alert   alert   `funded`: the balance after the latest top-up
                       `sent_at`: the threshold at which it has been announced since
"""

from collections.abc import Iterable
from contextlib import suppress

from tollgate.base.money import Nano, to_nano, to_usd
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.infra.storage.writes import ConditionFailed, Write, commit
from tollgate.metering.billing.wallets import read_wallet
from tollgate.metering.calls.log import ENDED
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.webhooks.endpoints import webhooks
from tollgate.metering.webhooks.events import announce

PARTITION = "wallet_alert"

_SORT = "alert"
_DEFAULT_PART = 10


def rearming(store: Store, funded: Nano) -> Write:
    """To commit with a top-up."""
    return store.put(PARTITION, _SORT, {"funded": funded})


def announce_low_wallets(changes: Iterable[Change]) -> None:
    """No one item has a wallet's balance, so it is read, once for each batch of its calls."""
    ended: dict[Store, list[Change]] = {}
    for change in changes:
        if change.is_insert and change.new and ENDED in change.new:
            ended.setdefault(change.store, []).append(change)
    for store, own in ended.items():
        if any(each.wants("wallet.low_balance") for each in webhooks(store).cached_all().value):
            calls = [CallRow.decode(change.new) for change in own if change.new]
            _check(store, [call for call in calls if call.cost])


def _check(store: Store, calls: list[CallRow]) -> None:
    platform = cached_platform(store).value
    if platform is None or not calls:
        return
    alert = store.get(PARTITION, _SORT) or {}
    usd, funded = platform.settings.wallet_low_balance_usd, alert.get("funded", 0)
    threshold = max(0, funded) // _DEFAULT_PART if usd is None else to_nano(usd)
    if alert.get("sent_at", threshold + 1) <= threshold:
        return
    wallet = read_wallet(store)
    # The stream can bring a row before the wallet has been charged for it.
    pending = {mark.ticket for mark in wallet.marks}
    balance = wallet.funds.unspent - sum(call.cost for call in calls if call.ticket in pending)
    if balance > threshold:
        return
    once = store.update(
        PARTITION,
        _SORT,
        "SET #sent_at = :threshold",
        condition="(attribute_not_exists(#funded) OR #funded = :funded)"
        " AND (attribute_not_exists(#sent_at) OR #sent_at > :threshold)",
        values={"funded": funded, "threshold": threshold},
    )
    data = {"balance": to_usd(balance), "low_balance_threshold": to_usd(threshold)}
    with suppress(ConditionFailed):
        commit(once, announce(store, "wallet.low_balance", calls[-1].id, data))
