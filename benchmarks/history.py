"""Gives a platform a long past, through the domains' own writes rather than a request a row."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from click import ClickException

from tests.metering.reports import past
from tests.support.callers import created
from tollgate.base import clock
from tollgate.identity.audit.trail import AuditRow, audit_trail
from tollgate.identity.keys.records import api_keys, draft_key, pointer_to
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write, commit

T = TypeVar("T")

# A transaction takes 100 writes. Besides the counts, a key needs three and an end user seven.
_WRITES_AT_ONCE, _KEYS_AT_ONCE, _END_USERS_AT_ONCE = 100, 32, 13


def add_history(stack: Any, tenant: Any, keys: int, audit_rows: int, calls: int) -> None:
    store = Store(tenant.id)
    owner = api_keys(store).get(tenant.key_id).user_id
    drafts = (draft_key(tenant.id, "platform", user_id=owner)[0] for _ in range(keys))
    for some in _batches(drafts, _KEYS_AT_ONCE):
        commit(*api_keys(store).creation(*some), *(pointer_to(store, key) for key in some))
    fields = {"api_key_id": tenant.key_id, "end_user_id": None, "http_status": 200}
    past.write(tenant, [past.call(clock.now(), **fields) for _ in range(calls)])
    for writes in _batches(_audit_writes(tenant, audit_rows), _WRITES_AT_ONCE):
        commit(*writes)
    stack.run_background()
    for name, wanted in {"api-keys": keys, "audit-logs": audit_rows, "logs": calls}.items():
        if (total := created(tenant.http.get(f"{tenant.path}/{name}"))["total"]) < wanted:
            raise ClickException(f"{wanted:,} rows were stored, and {name} counts {total:,}.")


def add_end_users(tenant: Any, count: int) -> list[str]:
    """All on one plan with a budget. Gives their ids."""
    store = Store(tenant.id)
    plan_id = tenant.new_plan("all", budget={"max_usd": 5})["id"]
    made = [
        EndUser(
            platform_id=tenant.id,
            external_id=f"id-{number}",
            display_name=f"Customer {number:05}",
            plan_id=plan_id,
        )
        for number in range(count)
    ]
    for some in _batches(made, _END_USERS_AT_ONCE):
        commit(*end_users(store).creation(*some))
    return [end_user.id for end_user in made]


def add_year_of_totals(stack: Any, tenant: Any, end_user_ids: Sequence[str]) -> None:
    """Each end user calls once in each month of 2025. Only the totals are kept, not the rows."""
    count = len(end_user_ids)
    rows = past.some_calls(12 * count, end_users=count, days=365)
    named = (row.changed(end_user_id=end_user_ids[n % count]) for n, row in enumerate(rows))
    past.deliver(stack, [past.record(tenant, row) for row in named])


def _audit_writes(tenant: Any, rows: int) -> Iterator[Write]:
    trail = audit_trail(Store(tenant.id))
    caller = {"api_key_id": tenant.key_id, "end_user_id": None, "request_id": "past"}
    request = {"method": "GET", "endpoint": "/v1/me", "status": 200, "ip": "127.0.0.1"}
    unknown = dict.fromkeys(("user_id", "group_id", "user_agent"))
    for _ in range(rows):
        yield from trail.entry(AuditRow.model_validate(caller | request | unknown))


def _batches(values: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch
