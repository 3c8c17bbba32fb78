"""Finishing the calls whose holds have expired: their functions were killed.

The resolver does this every minute. So does whoever comes across such a hold, which covers those
that the resolver cannot find: a call killed before it was noted, or after its wallet was charged.
"""

from collections.abc import Iterable
from http import HTTPStatus
from itertools import islice

from tollgate.base.telemetry import count
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, commit_each
from tollgate.metering.billing.budgets import Budget, read_budget
from tollgate.metering.billing.holds import Claim, Mark
from tollgate.metering.billing.plan_budgets import budget_in_force
from tollgate.metering.billing.releasing import Release
from tollgate.metering.billing.wallets import Wallet, read_wallet
from tollgate.metering.calls import tickets
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.tickets import Ticket

# A request finishes only so many in passing.
_MOST_IN_PASSING = 10


def present_wallet(store: Store) -> Wallet:
    wallet = read_wallet(store)
    overdue = expired(wallet.marks, _MOST_IN_PASSING)
    for name in overdue:
        finish(store, name, wallet)
    return read_wallet(store) if overdue else wallet


def present_budget(store: Store, end_user_id: str) -> Budget | None:
    """The one that binds the end user's next call."""
    budget = budget_in_force(store, end_user_id)
    overdue = expired(budget.marks, _MOST_IN_PASSING) if budget else []
    for name in overdue:
        finish(store, name, read_wallet(store), end_user_id)
    return budget_in_force(store, end_user_id) if overdue else budget


def expired(marks: Iterable[Mark], most: int | None = None) -> list[str]:
    """The names of their tickets."""
    return list(islice((mark.ticket for mark in marks if mark.has_expired), most))


def finish(store: Store, name: str, wallet: Wallet, end_user_id: str | None = None) -> None:
    """Charge for the row that the call wrote. If it wrote none, give it one that costs nothing."""
    count("StuckHolds")
    ticket = tickets.read_tickets(store, [name]).get(name)
    is_echo = bool(ticket and ticket.is_charged)
    owes_nothing = is_echo or (ticket and ticket.abandoned)
    row = None if owes_nothing else tickets.find_row(store, name, ticket)
    if row is None and ticket and not is_echo:
        _abandon(store, ticket)
    known = row or (ticket and ticket.drafted_row(tickets.row_id_for(name)))
    end_user_id = end_user_id or (known.end_user_id if known else None)
    budget = read_budget(store, end_user_id) if end_user_id else None
    on_wallet = _named(wallet.marks, name)
    on_budget = _named(budget.marks, name) if budget else None
    if on_wallet and ticket and ticket.budget_mark and not is_echo:
        on_budget = Mark.parse(ticket.budget_mark)
    is_current = budget and on_budget and budget.epoch.endswith(on_budget.epoch)
    claim = Claim(
        platform_id=store.platform_id,
        ticket=name,
        end_user_id=end_user_id,
        wallet=on_wallet,
        budget=on_budget,
        epoch=budget.epoch if budget and is_current else "over",
    )
    Release(claim, row).run(is_in_time=False)


def _named(marks: Iterable[Mark], name: str) -> Mark | None:
    return next((mark for mark in marks if mark.ticket == name), None)


def _abandon(store: Store, ticket: Ticket) -> None:
    """The ticket keeps the row's id, so that all who come to this write the same row."""
    choice = tickets.noting(store, ticket.name, "abandoned", tickets.row_id_for(ticket.name))
    (answer,) = commit_each([choice])
    if item := answer.found if isinstance(answer, ConditionFailed) else answer:
        status = HTTPStatus.GATEWAY_TIMEOUT.value if ticket.origin else None
        call_log(store).append(ticket.drafted_row(item["abandoned"]).changed(http_status=status))
