"""Writing audit rows. They hold no body, no query string and no key."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import unquote

from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.audit.requests import pointer_to
from tollgate.identity.keys.format import redact
from tollgate.identity.keys.last_used import note_use
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.identity.tenants.settings import DEFAULT_AUDIT_RETENTION_DAYS
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.store import Store

_SHARDS = 4
_LONGEST_TEXT = 256
_JWT = re.compile(r"eyJ[\w-]+\.[\w-]+\.[\w-]+")


class AuditRow(Record):
    kind = "audit"
    noun = "audit row"

    api_key_id: str | None
    user_id: str | None
    group_id: str | None
    end_user_id: str | None
    method: str
    endpoint: str
    status: int
    error_code: str | None = None
    ip: str
    user_agent: str | None
    request_id: str

    def listings(self) -> list[str]:
        return [self.api_key_id] if self.api_key_id else []


class Origin(NamedTuple):
    """What only an audit row says of a request. The order is part of the stored format."""

    method: str
    endpoint: str
    ip: str
    user_agent: str | None
    user_id: str | None
    group_id: str | None


@dataclass
class Visit:
    """One request. A model call's row can stand for its audit row, which saves three writes."""

    event: Json
    # Set once such a row says 200. It takes the status and error code, should they be others.
    amend: Callable[[int, str | None], None] | None = None

    def origin(self, auth: AuthContext) -> Origin:
        identity = self.event["requestContext"]["identity"]
        user_agent = identity.get("userAgent")
        return Origin(
            method=self.event["httpMethod"],
            endpoint=harmless(unquote(self.event["path"])),
            ip=identity["sourceIp"],
            user_agent=harmless(user_agent) if user_agent else None,
            user_id=auth.user_id,
            group_id=auth.group_id,
        )


def audit_trail(store: Store) -> Journal[AuditRow]:
    """Listed by key id. Requests made with admin keys are in the shared store."""
    return Journal(store, AuditRow, _SHARDS)


def retention(store: Store) -> timedelta | None:
    """None once the platform has been deleted."""
    if store == Store.shared():
        return timedelta(days=DEFAULT_AUDIT_RETENTION_DAYS)
    platform = cached_platform(store).value
    return timedelta(days=platform.settings.audit_days) if platform else None


def record_request(
    event: Json,
    auth: AuthContext,
    status: int,
    error_code: str | None = None,
    visit: Visit | None = None,
) -> None:
    """For a request that its key got in. `event` is API Gateway's."""
    if visit is None or visit.amend is None:
        record_attempt(event, auth, status, error_code)
    elif status != HTTPStatus.OK or error_code:
        visit.amend(status, error_code)
    if auth.key_id:
        note_use(auth.store, auth.key_id)


def record_attempt(
    event: Json, auth: AuthContext, status: int, error_code: str | None = None
) -> None:
    kept_for = retention(auth.store)
    if kept_for is None:
        return
    row = AuditRow(
        **Visit(event).origin(auth)._asdict(),
        api_key_id=auth.key_id,
        end_user_id=auth.end_user_id,
        status=status,
        error_code=error_code,
        request_id=event["requestContext"]["requestId"],
    )
    expiry = {"ttl": int((row.created_at + kept_for).timestamp())}
    pointer = {pointer_to(row.request_id, row.id): expiry}
    auth.store.put_many(audit_trail(auth.store).items(row, expiry) | pointer)


def harmless(text: str) -> str:
    """People do paste a key where an id belongs."""
    return _JWT.sub("[token]", redact(text[: _LONGEST_TEXT * 8]))[:_LONGEST_TEXT]
