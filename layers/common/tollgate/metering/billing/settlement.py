"""Booking a bill: its row is stored, and then its holds give way to its cost and its price."""

from collections.abc import Sequence
from contextlib import suppress

from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, Contended, Write, commit, commit_each
from tollgate.metering.billing import agenda, wallets
from tollgate.metering.billing.holds import Bill
from tollgate.metering.billing.releasing import Release
from tollgate.metering.billing.retries import PATIENCE_SECONDS, attempts, too_busy
from tollgate.metering.calls import tickets
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow


def settle(bill: Bill, patience: float) -> CallRow | None:
    """Give the row as booked, or leave it for the resolver. Never raises: the caller is served."""
    # An outage may be brief, and giving up makes the call free.
    for attempt in attempts(patience):
        with suppress(Unavailable):
            return book(bill, 0 if attempt else patience, is_first=not attempt)
        if attempt:
            with suppress(Unavailable):
                commit(agenda.deferral(bill))
                count("SettlementsDeferred")
                return None
    # Without the ticket, which has the caller's address.
    lost = bill.model_dump(mode="json", exclude={"ticket": True, "row": {"attempts"}})
    logger.error("A call could not be charged", bill=lost)
    count("SettlementsLost")
    return None


def book(bill: Bill, patience: float = PATIENCE_SECONDS, is_first: bool = False) -> CallRow | None:
    """Once, however often it is tried. `is_first`: the call's own first try."""
    claim, row, store = bill.claim, bill.row, Store(bill.claim.platform_id)
    if cached_platform(store).value is None:
        # Nothing of a deleted platform may be written back.
        return None
    if claim.wallet is None:
        _book_unheld(store, bill, patience)
        return row
    if not bill.ticket.is_brief(row):
        commit_each([tickets.noting(store, claim.ticket, "row", row.id)])
    call_log(store).append(row)
    release = Release(claim, row)
    release.run(is_in_time=is_first and not claim.wallet.has_expired)
    if claim.may_echo:
        commit_each([tickets.noting(store, claim.ticket, "is_charged", True)])
    return release.row


def _book_unheld(store: Store, bill: Bill, patience: float) -> None:
    """With no mark to make it count once, the charge is one transaction with the row."""
    row, log = bill.row, call_log(store)
    ticket = bill.ticket.model_copy(update={"row": row.id})
    filed = {(tickets.partition_of(ticket.name), ticket.name): ticket.item()}
    if row.cost:
        _charge_any_shard(store, row, log.entry(row), patience)
    store.put_many(filed if row.cost else filed | log.items(row))


def _charge_any_shard(store: Store, row: CallRow, rows: Sequence[Write], patience: float) -> None:
    for collisions in attempts(patience):
        wallet = wallets.cached_wallet(store).value
        shard = wallet.any_shard(or_new=collisions >= wallets.COLLISIONS_TO_SPLIT)
        # A first shard is where every charge goes anyway, until they collide.
        is_new = shard == len(wallet.shards) and collisions > 0
        with suppress(Contended):
            # If the row is there already, so is the charge.
            with suppress(ConditionFailed):
                commit(*rows, wallets.booking(store, shard, -row.cost, row.id, is_new), attempts=1)
            return
    raise too_busy()
