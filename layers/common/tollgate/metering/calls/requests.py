"""Calls as the audit trail shows them, and one request by its id."""

from collections.abc import Sequence
from typing import NamedTuple

from tollgate.base import clock
from tollgate.identity.audit.requests import audit_row_ids
from tollgate.identity.audit.trail import AuditRow, audit_trail, retention
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.calls.tickets import Ticket, find_row, read_tickets, tickets_of


class Found(NamedTuple):
    # None while the request is running, and for one that is unknown or past the audit retention.
    audit: AuditRow | None
    # Oldest first. An agent's request has several, and a refused one none.
    calls: list[CallRow]


def find_request(store: Store, request_id: str) -> Found:
    kept_for = retention(store)
    if kept_for is None:
        return Found(None, [])
    audits = [audit_trail(store).find(row_id) for row_id in audit_row_ids(store, request_id)]
    calls = []
    for ticket in tickets_of(store, request_id):
        abandoned = call_log(store).find(ticket.abandoned) if ticket.abandoned else None
        rows = [row for row in (find_row(store, ticket.name, ticket), abandoned) if row]
        calls += rows
        audits += [_audit_row(row, ticket) for row in rows]
    since = clock.now() - kept_for
    kept = (row for row in audits if row and row.request_id == request_id)
    return Found(
        next((row for row in kept if row.created_at >= since), None),
        sorted((row for row in calls if row.created_at >= since), key=lambda row: row.id),
    )


def as_audit_rows(store: Store, rows: Sequence[CallRow]) -> list[AuditRow]:
    """Without those whose ticket has expired."""
    tickets = read_tickets(store, (row.ticket for row in rows))
    audits = (_audit_row(row, tickets.get(row.ticket)) for row in rows)
    return [row for row in audits if row]


def _audit_row(row: CallRow, ticket: Ticket | None) -> AuditRow | None:
    if row.http_status is None or not (ticket and ticket.is_kept and ticket.origin):
        return None
    return AuditRow(
        **ticket.origin._asdict(),
        id=row.id,
        created_at=row.created_at,
        api_key_id=row.api_key_id,
        end_user_id=row.end_user_id,
        status=row.http_status,
        error_code=row.error_code,
        request_id=row.request_id,
    )
