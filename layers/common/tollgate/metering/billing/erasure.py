"""Erasing money and usage. A platform keeps its own record of what a deleted end user spent."""

from tollgate.infra.erasure.sweep import Sweep
from tollgate.metering.billing import budgets, idempotency, wallets
from tollgate.metering.billing.ledgers import budget_ledger, wallet_ledger
from tollgate.metering.usage.logs import LOG_SHARDS, usage_log
from tollgate.metering.usage.totals import totals_partition


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    # The budget goes first: without it, a call that ends now adds nothing to its ledger.
    sweep.partition(budgets.partition(end_user_id))
    sweep.journal(budget_ledger(sweep.store, end_user_id))


def erase_platform(sweep: Sweep) -> None:
    shards = range(wallets.MOST_SHARDS)
    sweep.store.delete_many((wallets.partition(shard), wallets.SORT) for shard in shards)
    sweep.journal(wallet_ledger(sweep.store))
    sweep.partition(idempotency.PARTITION)
    # Likewise the log goes before its totals, which only grow by marking one of its rows.
    sweep.journal(usage_log(sweep.store))
    for shard in range(LOG_SHARDS):
        sweep.partition(totals_partition(shard))
