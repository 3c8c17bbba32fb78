"""The log against its copies, and format 1's log against the ledger rows written beside it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from tollgate.base import clock
from tollgate.base.concurrency import in_parallel
from tollgate.base.ids import first_id_at
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.ledgers import wallet_ledger
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.format_1.log import usage_journal
from tollgate_cli.verify.findings import Finding, Progress, dollars, unwatched

# Of one kind. More would only bury the other findings.
_MOST_NAMED = 20


def check_copies(store: Store, progress: Progress = unwatched) -> list[Finding]:
    """A budget's ledger, and a log filtered by end user, model or key, are read from copies."""
    until = first_id_at(clock.now())
    journals = call_log(store), usage_journal(store)
    return [finding for each in journals for finding in _check_copies(each, until, progress)]


def check_old_charges(store: Store) -> list[Finding]:
    costs = {row.id: row.cost for row in usage_journal(store).walk() if row.cost}
    charges: Counter[str] = Counter()
    for entry in wallet_ledger(store).walk():
        if entry.log_id:
            charges[entry.log_id] -= entry.change
    wrong = sorted({row_id for row_id, _ in costs.items() ^ charges.items()})
    return [
        Finding(
            f"Call {row_id}",
            f"the log has {dollars(costs[row_id]) if row_id in costs else 'no charge'}, and the "
            f"wallet's ledger {dollars(charges[row_id]) if row_id in charges else 'no row'}.",
        )
        for row_id in wrong[:_MOST_NAMED]
    ]


def _check_copies(journal: Journal[Any], until: str, progress: Progress) -> Iterator[Finding]:
    # A sum of hashes stands for each listing's rows, which need not fit in memory.
    due: Counter[str] = Counter()
    for row in journal.walk(high=until):
        due.update(dict.fromkeys(row.listings(), hash(_essentials(row))))
        progress(1)

    def differs(listing: str) -> bool:
        rows = journal.walk(listing, high=until)
        return sum(hash(_essentials(row)) for row in rows) != due[listing]

    listings = list(due)
    wrong = [
        it for it, is_so in zip(listings, in_parallel(differs, listings), strict=True) if is_so
    ]
    for listing in wrong[:_MOST_NAMED]:
        originals = (row for row in journal.walk(high=until) if listing in row.listings())
        found = _differences(listing, originals, journal.walk(listing, high=until))
        yield from islice(found, _MOST_NAMED)


def _differences(
    listing: str, originals: Iterable[CallRow], copies: Iterable[CallRow]
) -> Iterator[Finding]:
    logged, listed = ({row.id: _essentials(row) for row in rows} for rows in (originals, copies))
    for row_id in sorted({row_id for row_id, _ in logged.items() ^ listed.items()}):
        problem = "its row there differs from the log's."
        if row_id not in listed:
            problem = "it is in the log, but its row there is missing."
        elif row_id not in logged:
            problem = "it has a row there, but is missing from the log."
        yield Finding(f"Call {row_id} in the list {listing}", problem)


def _essentials(row: CallRow) -> tuple[object, ...]:
    return row.id, row.cost, row.price, row.budget_id, row.is_late
