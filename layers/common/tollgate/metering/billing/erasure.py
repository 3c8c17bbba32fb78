"""Erasing money and usage. A platform keeps its own record of what a deleted end user spent."""

from tollgate.identity.audit import requests
from tollgate.infra.erasure.sweep import Sweep
from tollgate.metering.billing import agenda, budgets, departed, idempotency, wallet_events, wallets
from tollgate.metering.billing.ledgers import budget_ledger, wallet_ledger
from tollgate.metering.calls import tickets
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import end_user_listing
from tollgate.metering.format_1.log import LOG_SHARDS, usage_journal
from tollgate.metering.format_1.totals import totals_partition
from tollgate.metering.totals import erasure as totals


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    sweep.partition(budgets.partition(end_user_id))
    sweep.journal(budget_ledger(sweep.store, end_user_id))


def forget_if_idle(sweep: Sweep, end_user_id: str) -> None:
    """On the last pass, when no call of theirs can be in flight: no statement will name them."""
    store, listing = sweep.store, end_user_listing(end_user_id)
    if not (call_log(store).newest(1, listing) or usage_journal(store).newest(1, listing)):
        store.delete_many([(departed.PARTITION, end_user_id)])


def erase_platform(sweep: Sweep) -> None:
    store = sweep.store
    store.delete_many(
        (wallets.partition(shard), wallets.SORT) for shard in range(wallets.MOST_SHARDS)
    )
    agenda.forget_platform(store)
    sweep.journal(wallet_ledger(store))
    small = (idempotency.PARTITION, wallet_events.PARTITION, departed.PARTITION)
    for partition in (*small, *tickets.PARTITIONS, *requests.PARTITIONS):
        sweep.partition(partition)
    # The logs go before their totals, which the stream makes of their rows.
    sweep.journal(call_log(store))
    sweep.journal(usage_journal(store))
    for shard in range(LOG_SHARDS):
        sweep.partition(totals_partition(shard))
    totals.erase_platform(sweep)
