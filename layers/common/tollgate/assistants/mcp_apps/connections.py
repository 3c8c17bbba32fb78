"""An end user's OAuth tokens for one app.

mcp_connections#<app>  <end user>  `doc`, `rev`, and `refreshing_until` during a refresh
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict, Field

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.base.errors import Forbidden
from tollgate.base.ids import new_id
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.infra.vault import Sealed


class Connection(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    # New with each consent.
    id: str = Field(default_factory=new_id)
    # New with each change of tokens.
    revision: str = Field(default_factory=new_id)
    generation: str
    sealed_tokens: Sealed
    # In epoch seconds. None if the access token has no stated end.
    refresh_after: float | None = None
    scopes: list[str]
    created_at: Timestamp = Field(default_factory=clock.now)

    @property
    def is_due(self) -> bool:
        return self.refresh_after is not None and self.refresh_after <= time.time()


class ConnectionView(View):
    app_id: str = Field(description="As the scope `mcp:use:<app id>` takes it.")
    app: str = Field(description="The app's slug.")
    name: str = Field(description="The app's name, to show to the end user.")
    scopes: list[str] = Field(description="What the end user granted.")
    created_at: Timestamp = Field(description="When they consented.")


class NotConnected(Forbidden):
    def __init__(self, app: McpApp) -> None:
        super().__init__(
            "mcp_not_connected",
            f"This end user is not connected to `{app.slug}`, or the connection has ended. "
            f"Connect at /oauth/authorize?app={app.slug}.",
        )


@dataclass(frozen=True)
class ConnectionSlot:
    """Where one end user's connection to one app is kept."""

    store: Store
    app: McpApp
    end_user_id: str

    @property
    def key(self) -> tuple[str, str]:
        return connections_of(self.app.id), self.end_user_id

    @property
    def vault_id(self) -> str:
        """Tokens that are moved to another end user or app do not decrypt."""
        return f"{self.app.id}/{self.end_user_id}"

    def find(self) -> Connection | None:
        return _decode(self.store.get(*self.key), self.app)

    def get(self) -> Connection:
        connection = self.find()
        if connection is None:
            raise NotConnected(self.app)
        return connection

    def creation(self, connection: Connection) -> Write:
        return self.store.put(*self.key, _encode(connection))

    def replacement(self, old: Connection, new: Connection) -> Write:
        """Fails if the end user has meanwhile disconnected, or connected anew."""
        values = {"old": old.revision}
        return self.store.put(*self.key, _encode(new), condition="#rev = :old", values=values)

    def removal(self, old: Connection) -> Write:
        return self.store.delete(*self.key, condition="#rev = :old", values={"old": old.revision})

    def refresh_claim(self, old: Connection, seconds: int) -> Write:
        """Fails while someone else is refreshing these tokens, and once they have."""
        now = int(time.time())
        return self.store.update(
            *self.key,
            "SET #refreshing_until = :until, #refresher = :me",
            condition="#rev = :old AND (attribute_not_exists(#refreshing_until)"
            " OR #refreshing_until < :now OR #refresher = :me)",
            values={"old": old.revision, "now": now, "until": now + seconds, "me": new_id()},
        )


def connections_of(app_id: str) -> str:
    return f"mcp_connections#{app_id}"


def sessions_of(app_id: str) -> str:
    return f"mcp_sessions#{app_id}"


def connections_to(store: Store, apps: Sequence[McpApp], end_user_id: str) -> dict[str, Connection]:
    """By app id."""
    wanted = {connections_of(app.id): app for app in apps if app.oauth}
    found = {}
    for item in store.get_many((partition, end_user_id) for partition in wanted):
        app = wanted[Store.locate(item["pk"])[1]]
        if connection := _decode(item, app):
            found[app.id] = connection
    return found


def ready_apps(store: Store, apps: Sequence[McpApp], end_user_id: str | None) -> list[McpApp]:
    """The active apps that need no connection, or that the end user has connected."""
    connected = connections_to(store, apps, end_user_id) if end_user_id else {}
    return [app for app in apps if app.is_active and (not app.oauth or app.id in connected)]


def _encode(connection: Connection) -> Item:
    return {"doc": connection.model_dump_json(), "rev": connection.revision}


def _decode(item: Item | None, app: McpApp) -> Connection | None:
    connection = Connection.model_validate_json(item["doc"]) if item else None
    return connection if connection and connection.generation == app.generation else None
