"""The tools of several apps as one set, each named `<slug>__<tool>`."""

from collections.abc import Mapping, Sequence

from pydantic_core import to_json

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.connections import NotConnected
from tollgate.assistants.mcp_apps.protocol import INVALID_PARAMS, RpcError, ServerFailure
from tollgate.assistants.mcp_apps.upstream import Upstream
from tollgate.base.concurrency import in_parallel
from tollgate.base.telemetry import logger
from tollgate.base.types import Json
from tollgate.infra.storage.store import Store

_SEPARATOR = "__"


class Toolbox:
    """For one caller and one request. `deadline` is a time.monotonic() value."""

    def __init__(
        self, store: Store, end_user_id: str | None, apps: Sequence[McpApp], deadline: float
    ) -> None:
        self._store = store
        self._upstreams = {
            app.slug: Upstream(store, app, end_user_id) for app in apps if app.is_active
        }
        self._deadline = deadline

    def add_server(self, slug: str, url: str, headers: Mapping[str, str] | None) -> None:
        """Include a server that is no registered app."""
        app = McpApp(slug=slug, name=slug, server_url=url)
        self._upstreams[slug] = Upstream(self._store, app, None, headers)

    def tools(self) -> list[Json]:
        """An app that is down, or not connected, is left out: the others still work."""
        listed = in_parallel(self._tools_of, sorted(self._upstreams))
        return [tool for tools in listed for tool in tools]

    def call(self, name: str, arguments: Json) -> Json:
        """Any trouble with the server is given as a failed result."""
        try:
            return self.relay(name, arguments)
        except RpcError as error:
            return failed(error.message)

    def relay(self, name: str, arguments: Json) -> Json:
        """Like `call`, but a JSON-RPC error, such as for an unknown tool, is raised."""
        slug, _, tool = name.partition(_SEPARATOR)
        if slug not in self._upstreams or not tool:
            raise RpcError(INVALID_PARAMS, f"Unknown tool: {name[:200]}")
        try:
            return self._upstreams[slug].call(tool, arguments, self._deadline)
        except (ServerFailure, NotConnected) as error:
            return failed(error.message)

    def close(self) -> None:
        for upstream in self._upstreams.values():
            upstream.close()

    def _tools_of(self, slug: str) -> list[Json]:
        try:
            tools = self._upstreams[slug].tools(self._deadline)
        except NotConnected:
            return []
        except (ServerFailure, RpcError) as error:
            reason = error.message if isinstance(error, ServerFailure) else f"Error {error.code}"
            logger.warning("MCP app left out", app=slug, reason=reason)
            return []
        return [{**tool, "name": f"{slug}{_SEPARATOR}{tool['name']}"} for tool in tools]

    @staticmethod
    def as_text(result: Json) -> str:
        """A tool's result, for a model that reads only text."""
        text = "\n".join(map(_block_text, result["content"]))
        if not text and result.get("structuredContent") is not None:
            return to_json(result["structuredContent"]).decode()
        return text


def failed(message: str) -> Json:
    return {"content": [{"type": "text", "text": message}], "isError": True}


def _block_text(block: object) -> str:
    match block:
        case {"text": str(text)} | {"resource": {"text": str(text)}}:
            return text
        case {"uri": str(uri)} | {"resource": {"uri": str(uri)}}:
            return uri
    return "[content that is not text]"
