"""Gives a platform a long past, through the domains' own writes rather than a request a row."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from click import ClickException

from tests.support.callers import created
from tollgate.identity.audit.trail import AuditRow, audit_trail
from tollgate.identity.keys.records import api_keys, draft_key, pointer_to
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write, commit
from tollgate.metering.usage.logs import UsageRow, usage_log

T = TypeVar("T")

# A transaction takes 100 writes, and a key needs three besides the counts.
_WRITES_AT_ONCE, _KEYS_AT_ONCE = 100, 32


def add_history(stack: Any, tenant: Any, keys: int, audit_rows: int, usage_rows: int) -> None:
    store = Store(tenant.id)
    owner = api_keys(store).get(tenant.key_id).user_id
    drafts = (draft_key(tenant.id, "platform", user_id=owner)[0] for _ in range(keys))
    for some in _batches(drafts, _KEYS_AT_ONCE):
        commit(*api_keys(store).creation(*some), *(pointer_to(store, key) for key in some))
    for writes in _batches(_log_writes(tenant, audit_rows, usage_rows), _WRITES_AT_ONCE):
        commit(*writes)
    stack.run_background()
    for name, wanted in {"api-keys": keys, "audit-logs": audit_rows, "logs": usage_rows}.items():
        if (total := created(tenant.http.get(f"{tenant.path}/{name}"))["total"]) < wanted:
            raise ClickException(f"{wanted:,} rows were stored, and {name} counts {total:,}.")


def _log_writes(tenant: Any, audit_rows: int, usage_rows: int) -> Iterator[Write]:
    store = Store(tenant.id)
    caller = {"api_key_id": tenant.key_id, "end_user_id": None, "request_id": "past"}
    request = {"method": "GET", "endpoint": "/v1/me", "status": 200, "ip": "127.0.0.1"}
    unknown = dict.fromkeys(("user_id", "group_id", "user_agent"))
    for _ in range(audit_rows):
        yield from audit_trail(store).entry(AuditRow.model_validate(caller | request | unknown))
    call = {"request_type": "chat.completion", "model": "past", "model_id": "past"}
    for _ in range(usage_rows):
        yield from usage_log(store).entry(UsageRow.model_validate(caller | call))


def _batches(values: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch
