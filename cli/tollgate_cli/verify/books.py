"""Every check of one platform. The layer must already be pointed at the table."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tollgate.base.concurrency import in_parallel
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.storage import tallies
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.ledgers import budget_ledger, wallet_ledger
from tollgate.metering.format_1.log import usage_journal
from tollgate.metering.totals.counts import call_count
from tollgate_cli.verify.findings import Finding, Progress, confirmed, unwatched
from tollgate_cli.verify.logs import check_copies, check_old_charges
from tollgate_cli.verify.money import check_budget, check_wallet
from tollgate_cli.verify.totals import check_old_totals, check_totals, folds_paused, rebuild_totals

Check = Callable[[], list[Finding]]


def steps_for(store: Store) -> int:
    """About how much progress `verify_platform` will report."""
    old = tallies.read_tallies(store, usage_journal(store).partitions())
    calls = 2 * (call_count(store) or 0) + sum(tally.rows for _, tally in old)
    return end_users(store).count() + calls + 1


def verify_platform(store: Store, progress: Progress = unwatched) -> list[Finding]:
    """What does not agree. Calls may go on meanwhile."""
    budgets: list[Check] = [
        partial(check_budget, store, user.id) for user in end_users(store).walk()
    ]
    others = [
        partial(check, store) for check in (check_wallet, check_old_charges, check_old_totals)
    ]
    counts = [partial(_check_count, store, partition) for partition in _counted_partitions(store)]

    def run(check: Check, steps: int) -> tuple[Check, list[Finding]]:
        found = check()
        progress(steps)
        return check, found

    results = in_parallel(partial(run, steps=1), budgets)
    results += in_parallel(partial(run, steps=0), [*others, *counts])
    results.append((partial(check_copies, store), check_copies(store, progress)))
    first = [finding for _, found in results for finding in found]
    lasting = confirmed([check for check, found in results if found], first)
    lasting += check_totals(store, progress)
    progress(1)
    return lasting


def rebuild_platform(store: Store) -> None:
    """Make all that the stream keeps agree with the rows. Calls may go on meanwhile."""
    with folds_paused(store):
        rebuild_totals(store)
        checks = {it: partial(_check_count, store, it) for it in _counted_partitions(store)}
        firsts = in_parallel(lambda check: check(), list(checks.values()))
        for (partition, check), first in zip(checks.items(), firsts, strict=True):
            if confirmed([check], first):
                tallies.correct(store, partition, tallies.miscount(store, partition))


def _counted_partitions(store: Store) -> list[str]:
    budgets = (budget_ledger(store, user.id) for user in end_users(store).walk())
    journals: list[Journal[Any]] = [wallet_ledger(store), usage_journal(store), *budgets]
    return [partition for journal in journals for partition in journal.partitions()]


def _check_count(store: Store, partition: str) -> list[Finding]:
    too_many = tallies.miscount(store, partition)
    finding = Finding(f"Count of the rows of {partition}", f"it is out by {too_many:,}.", True)
    return [finding] if too_many else []
