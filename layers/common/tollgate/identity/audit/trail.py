"""Writing audit rows. They hold no body, no query string and no key."""

import re
from datetime import timedelta
from urllib.parse import unquote

from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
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
    ip: str
    user_agent: str | None
    request_id: str

    def listings(self) -> list[str]:
        return [self.api_key_id] if self.api_key_id else []


def audit_trail(store: Store) -> Journal[AuditRow]:
    """Listed by key id. Requests made with admin keys are in the shared store."""
    return Journal(store, AuditRow, _SHARDS)


def retention(store: Store) -> timedelta | None:
    """None once the platform has been deleted."""
    if store == Store.shared():
        return timedelta(days=DEFAULT_AUDIT_RETENTION_DAYS)
    platform = cached_platform(store).value
    return timedelta(days=platform.settings.audit_days) if platform else None


def record_request(event: Json, auth: AuthContext, status: int) -> None:
    """For a request that its key got in. `event` is API Gateway's."""
    record_attempt(event, auth, status)
    if auth.key_id:
        note_use(auth.store, auth.key_id)


def record_attempt(event: Json, auth: AuthContext, status: int) -> None:
    kept_for = retention(auth.store)
    if kept_for is None:
        return
    context = event["requestContext"]
    user_agent = context["identity"].get("userAgent")
    row = AuditRow(
        api_key_id=auth.key_id,
        user_id=auth.user_id,
        group_id=auth.group_id,
        end_user_id=auth.end_user_id,
        method=event["httpMethod"],
        endpoint=_harmless(unquote(event["path"])),
        status=status,
        ip=context["identity"]["sourceIp"],
        user_agent=_harmless(user_agent) if user_agent else None,
        request_id=context["requestId"],
    )
    audit_trail(auth.store).append(row, {"ttl": int((row.created_at + kept_for).timestamp())})


def _harmless(text: str) -> str:
    """People do paste a key where an id belongs."""
    return _JWT.sub("[token]", redact(text[: _LONGEST_TEXT * 8]))[:_LONGEST_TEXT]
