"""What was agreed with a server. Kept in the table, so that any instance can carry it on.

mcp_sessions#<app>  <end user>  `owner`, `revision`, the sealed session id, and `ttl`
"""

import time
from dataclasses import dataclass

from tollgate.assistants.mcp_apps.connections import ConnectionSlot, sessions_of
from tollgate.assistants.mcp_apps.protocol import (
    HANDSHAKE_REVISIONS,
    IDENTITY,
    METHOD_NOT_FOUND,
    STATELESS_REVISION,
    UNSUPPORTED_REVISION,
    RpcError,
    ServerFailure,
)
from tollgate.assistants.mcp_apps.wire import Rejected, Wire
from tollgate.infra.storage.writes import commit
from tollgate.infra.vault import Sealed, seal, unseal

_KEEP_SECONDS = 23 * 3600


@dataclass(frozen=True)
class Session:
    revision: str
    id: str | None = None

    @property
    def headers(self) -> dict[str, str]:
        named = {"mcp-session-id": self.id} if self.id else {}
        return {"mcp-protocol-version": self.revision, **named}


def open_session(wire: Wire) -> Session:
    """Shake hands, unless the server speaks only the revision that has no handshake."""
    offer = {"protocolVersion": HANDSHAKE_REVISIONS[-1], "capabilities": {}, "clientInfo": IDENTITY}
    no_handshake = (UNSUPPORTED_REVISION, METHOD_NOT_FOUND)
    try:
        result, session_id = wire.request("initialize", offer, {})
    except Rejected as error:
        if error.rpc_code in no_handshake or (error.http_status == 400 and error.rpc_code):
            return Session(STATELESS_REVISION)
        raise
    except RpcError as error:
        if error.code in no_handshake:
            return Session(STATELESS_REVISION)
        raise ServerFailure(wire.app, f"refused to start a session (error {error.code})") from None
    if result.get("protocolVersion") not in HANDSHAKE_REVISIONS:
        raise ServerFailure(wire.app, "speaks a protocol revision that the gateway does not")
    session = Session(result["protocolVersion"], session_id)
    wire.tell({"method": "notifications/initialized"}, session.headers)
    return session


def stored_session(slot: ConnectionSlot, owner: str) -> Session | None:
    """`owner` stands for the address and account that the session was opened with."""
    item = slot.store.get(*_key(slot))
    if item is None or item["owner"] != owner:
        return None
    sealed = item["sealed_id"]
    session_id = unseal(slot.store, slot.vault_id, Sealed(**sealed)) if sealed else None
    return Session(item["revision"], session_id)


def keep_session(slot: ConnectionSlot, owner: str, session: Session) -> None:
    sealed = seal(slot.store, slot.vault_id, session.id).model_dump() if session.id else None
    item = {
        "owner": owner,
        "revision": session.revision,
        "sealed_id": sealed,
        "ttl": int(time.time()) + _KEEP_SECONDS,
    }
    commit(slot.store.put(*_key(slot), item))


def _key(slot: ConnectionSlot) -> tuple[str, str]:
    return sessions_of(slot.app.id), slot.end_user_id
