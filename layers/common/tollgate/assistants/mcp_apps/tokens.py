"""Getting tokens from an app's authorization server, and keeping them fresh."""

import base64
import re
import time
from contextlib import suppress
from itertools import count
from urllib.parse import quote, urlencode

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tollgate.assistants.mcp_apps.apps import McpApp, OAuthClient
from tollgate.assistants.mcp_apps.connections import Connection, ConnectionSlot, NotConnected
from tollgate.assistants.mcp_apps.protocol import ServerFailure
from tollgate.base.ids import new_id
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, back_off, commit
from tollgate.infra.tenant_urls.client import fetch
from tollgate.infra.tenant_urls.errors import OutboundError
from tollgate.infra.vault import seal, unseal

# Never cut short by a caller's deadline: a reply that is not read loses a rotated refresh token.
_REQUEST_SECONDS = 10
_CLAIM_SECONDS = 30
_EARLY_SECONDS = 60
# The standard's word for a grant that has ended, then GitHub's, Slack's and Zoho's.
_GRANT_ENDED = {"invalid_grant", "bad_refresh_token", "invalid_refresh_token", "invalid_code"}


class Tokens(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, hide_input_in_errors=True)

    access_token: str = Field(pattern=r"^[!-~]+$", repr=False)
    refresh_token: str | None = Field(None, repr=False)
    expires_in: float | None = Field(None, allow_inf_nan=False)
    scope: str | list[str] | None = None

    def refresh_time(self) -> float | None:
        if not self.expires_in:
            return None
        return time.time() + self.expires_in - min(_EARLY_SECONDS, self.expires_in / 2)


class TokenRefused(ServerFailure):
    def __init__(self, app: McpApp, reason: str) -> None:
        super().__init__(app, f"has an authorization server that gave no token ({reason})")
        self.reason = reason


def client_of(app: McpApp) -> OAuthClient:
    if app.oauth is None:
        raise NotConnected(app)
    return app.oauth


def first_connection(slot: ConnectionSlot, grant: dict[str, str]) -> Connection:
    tokens = _request(slot.store, slot.app, grant)
    granted = tokens.scope.replace(",", " ").split() if isinstance(tokens.scope, str) else None
    return Connection(
        generation=slot.app.generation,
        sealed_tokens=seal(slot.store, slot.vault_id, tokens.model_dump_json()),
        refresh_after=tokens.refresh_time(),
        scopes=granted or client_of(slot.app).scopes,
    )


def tokens_in(slot: ConnectionSlot, connection: Connection) -> Tokens:
    return Tokens.model_validate_json(unseal(slot.store, slot.vault_id, connection.sealed_tokens))


def usable_connection(slot: ConnectionSlot, deadline: float) -> Connection:
    connection = slot.get()
    if connection.is_due and tokens_in(slot, connection).refresh_token:
        # It is refreshed early, so the old token may still work if that fails.
        with suppress(ServerFailure):
            return refreshed(slot, connection, deadline)
    return connection


def refreshed(slot: ConnectionSlot, stale: Connection, deadline: float) -> Connection:
    """One caller refreshes while the others wait: a refresh token used twice may end the grant."""
    for attempt in count():
        with suppress(ConditionFailed):
            commit(slot.refresh_claim(stale, _CLAIM_SECONDS))
            return _refresh(slot, stale)
        latest = slot.get()
        if latest.revision != stale.revision:
            return latest
        if time.monotonic() >= deadline:
            break
        back_off(min(attempt + 2, 6))
    raise ServerFailure(slot.app, "is still refreshing this end user's token")


def _refresh(slot: ConnectionSlot, stale: Connection) -> Connection:
    refresh_token = tokens_in(slot, stale).refresh_token
    try:
        if not refresh_token:
            raise TokenRefused(slot.app, "invalid_grant")
        grant = {"grant_type": "refresh_token", "refresh_token": refresh_token}
        tokens = _request(slot.store, slot.app, grant)
    except ServerFailure as failure:
        if isinstance(failure, TokenRefused) and failure.reason in _GRANT_ENDED:
            commit(slot.removal(stale))
            raise NotConnected(slot.app) from None
        # Written back without the claim, so that the next caller may try.
        commit(slot.replacement(stale, stale))
        raise
    tokens = tokens.model_copy(update={"refresh_token": tokens.refresh_token or refresh_token})
    fresh = stale.model_copy(
        update={
            "revision": new_id(),
            "sealed_tokens": seal(slot.store, slot.vault_id, tokens.model_dump_json()),
            "refresh_after": tokens.refresh_time(),
        }
    )
    commit(slot.replacement(stale, fresh))
    return fresh


def _request(store: Store, app: McpApp, grant: dict[str, str]) -> Tokens:
    client = client_of(app)
    form = {**grant, "client_id": client.client_id, "resource": app.server_url}
    headers = {"accept": "application/json", "content-type": "application/x-www-form-urlencoded"}
    if client.sealed_secret:
        secret = unseal(store, app.id, client.sealed_secret)
        if client.token_auth_method == "client_secret_basic":
            pair = f"{quote(form.pop('client_id'), safe='')}:{quote(secret, safe='')}"
            headers["authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
        else:
            form["client_secret"] = secret
    try:
        reply = fetch(
            "POST",
            client.token_url,
            deadline=time.monotonic() + _REQUEST_SECONDS,
            headers=headers,
            body=urlencode(form).encode(),
            max_bytes=64 * 1024,
        )
        answer = reply.json()
    except OutboundError as error:
        raise ServerFailure(app, f"has an authorization server that {error}") from None
    if reply.ok:
        with suppress(ValidationError):
            return Tokens.model_validate(answer)
    # Some servers refuse with a 200.
    stated = answer.get("error") if isinstance(answer, dict) else None
    raise TokenRefused(app, error_word(stated) or f"status {reply.status}")


def error_word(stated: object) -> str | None:
    """An OAuth error code, if that is what it is. Free text could quote a secret, or mislead."""
    return stated if isinstance(stated, str) and re.fullmatch(r"[a-z_]{1,50}", stated) else None
