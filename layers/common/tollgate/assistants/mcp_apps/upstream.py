"""One app's tools, reached with the app's headers or with one end user's token."""

import time
from collections.abc import Iterator, Mapping

from pydantic_core import from_json, to_json

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.connections import Connection, ConnectionSlot, NotConnected
from tollgate.assistants.mcp_apps.protocol import (
    IDENTITY,
    META,
    METHOD_NOT_FOUND,
    STATELESS_REVISION,
    RpcError,
    ServerFailure,
    header_value,
)
from tollgate.assistants.mcp_apps.sessions import (
    Session,
    keep_session,
    open_session,
    stored_session,
)
from tollgate.assistants.mcp_apps.tokens import refreshed, tokens_in, usable_connection
from tollgate.assistants.mcp_apps.wire import Rejected, Wire
from tollgate.base.types import Json
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import unseal

_LISTING_SECONDS = 15
_CLOSING_SECONDS = 2
_MAX_PAGES = 20
_ENVELOPE = {
    f"{META}protocolVersion": STATELESS_REVISION,
    f"{META}clientCapabilities": {},
    f"{META}clientInfo": IDENTITY,
}


class Upstream:
    """Each end user has a session of their own. Without one, it lasts only until `close`.

    Raises RpcError for the server's own errors, ServerFailure and NotConnected.
    """

    def __init__(
        self,
        store: Store,
        app: McpApp,
        end_user_id: str | None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        """`headers` are for an app that is not stored, and so has none sealed."""
        self._headers = headers or {}
        self._store = store
        self._app = app
        self._slot = ConnectionSlot(store, app, end_user_id) if end_user_id else None
        self._connection: Connection | None = None
        self._session: Session | None = None

    def tools(self, deadline: float) -> list[Json]:
        deadline = min(deadline, time.monotonic() + _LISTING_SECONDS)
        tools: dict[str, Json] = {}
        params: Json = {}
        for _ in range(_MAX_PAGES):
            result = self._request("tools/list", params, deadline)
            if not isinstance(result.get("tools"), list):
                raise ServerFailure(self._app, "did not send a list of tools")
            tools |= {tool["name"]: _typed(tool) for tool in result["tools"] if _is_tool(tool)}
            if not result.get("nextCursor"):
                return list(tools.values())
            params = {"cursor": result["nextCursor"]}
        raise ServerFailure(self._app, f"lists its tools on more than {_MAX_PAGES} pages")

    def call(self, name: str, arguments: Json, deadline: float) -> Json:
        result = self._request("tools/call", {"name": name, "arguments": arguments}, deadline)
        if result.pop("resultType", "complete") != "complete":
            raise ServerFailure(self._app, "asked for input that the gateway cannot give")
        if not isinstance(result.setdefault("content", []), list):
            raise ServerFailure(self._app, "sent a result whose `content` is not a list")
        return result

    def close(self) -> None:
        if self._slot is None and self._session and self._session.id:
            self._wire(time.monotonic() + _CLOSING_SECONDS).end_session(self._session.headers)
        self._session = None

    def _request(self, method: str, params: Json, deadline: float) -> Json:
        """Sent again only after a refusal that shows it was not acted on: a tool must run once."""
        if self._app.oauth:
            if self._slot is None:
                raise NotConnected(self._app)
            self._connection = usable_connection(self._slot, deadline)
        if self._slot and self._session is None:
            self._session = stored_session(self._slot, self._owner)
        may_refresh, may_reopen = True, self._session is not None
        while True:
            try:
                return self._attempt(method, params, deadline)
            except Rejected as error:
                if error.http_status == 401 and may_refresh and self._slot and self._connection:
                    may_refresh = False
                    self._connection = refreshed(self._slot, self._connection, deadline)
                # A forgotten session should be a 404, but many servers answer 400.
                elif error.http_status in (400, 404) and may_reopen:
                    may_reopen, self._session = False, None
                elif error.rpc_code == METHOD_NOT_FOUND:
                    raise RpcError(METHOD_NOT_FOUND, "The server offers no tools.") from None
                else:
                    raise

    def _attempt(self, method: str, params: Json, deadline: float) -> Json:
        wire = self._wire(deadline)
        if self._session is None:
            self._session = open_session(wire)
            if self._slot:
                keep_session(self._slot, self._owner, self._session)
        headers = self._session.headers
        if self._session.revision == STATELESS_REVISION:
            headers["mcp-method"] = method
            if method == "tools/call":
                headers |= self._call_headers(params["name"], params["arguments"], deadline)
            params = {**params, "_meta": _ENVELOPE}
        return wire.request(method, params, headers)[0]

    def _call_headers(self, name: str, arguments: Json, deadline: float) -> dict[str, str]:
        schemas = {tool["name"]: tool["inputSchema"] for tool in self.tools(deadline)}
        return {"mcp-name": header_value(name), **dict(_mirrored(schemas.get(name), arguments))}

    def _wire(self, deadline: float) -> Wire:
        credentials = self._headers
        if self._slot and self._connection:
            token = tokens_in(self._slot, self._connection).access_token
            credentials = {"authorization": f"Bearer {token}"}
        elif self._app.sealed_headers:
            credentials = from_json(unseal(self._store, self._app.id, self._app.sealed_headers))
        return Wire(self._app, credentials, deadline)

    @property
    def _owner(self) -> str:
        return self._connection.id if self._connection else self._app.generation


def _is_tool(tool: object) -> bool:
    match tool:
        case {"name": str(), "inputSchema": dict()}:
            return True
    return False


def _typed(tool: Json) -> Json:
    """Clients refuse a whole list, every other app's tools too, over one schema without a type."""
    return {**tool, "inputSchema": {**tool["inputSchema"], "type": "object"}}


def _mirrored(schema: object, value: object) -> Iterator[tuple[str, str]]:
    """The arguments that a tool's schema wants repeated as headers."""
    match schema, value:
        case {"properties": dict(properties)}, dict(members):
            for name, member in members.items():
                yield from _mirrored(properties.get(name), member)
        case {"x-mcp-header": str(header)}, str() | int():
            text = value if isinstance(value, str) else to_json(value).decode()
            yield f"mcp-param-{header}", header_value(text)
