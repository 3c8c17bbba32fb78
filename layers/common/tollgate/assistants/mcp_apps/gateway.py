"""The gateway as an MCP server. It gives clients no session, so any instance serves any request."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, StrictInt, StringConstraints

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.connections import NotConnected
from tollgate.assistants.mcp_apps.protocol import (
    HANDSHAKE_REVISIONS,
    HEADER_MISMATCH,
    IDENTITY,
    INTERNAL_ERROR,
    INVALID_PARAMS,
    META,
    METHOD_NOT_FOUND,
    STATELESS_REVISION,
    UNSUPPORTED_REVISION,
    RpcError,
    ServerFailure,
    header_value,
)
from tollgate.assistants.mcp_apps.toolbox import Toolbox, failed
from tollgate.assistants.mcp_apps.upstream import Upstream
from tollgate.assistants.mcp_apps.users import end_user_of, permitted_apps
from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.models import Input, View
from tollgate.routes import Request, Response

# Left for our own reply when a server uses up all the time it is given.
_SPARE_SECONDS = 5
_REVISIONS = (*HANDSHAKE_REVISIONS, STATELESS_REVISION)
_CAPABILITIES: Json = {"tools": {}}
# The tools depend on who asks, and change as they connect and disconnect.
_UNCACHEABLE = {"cacheScope": "private", "ttlMs": 0}

_Text = Annotated[str, StringConstraints(max_length=1000)]


class RpcMessage(Input):
    model_config = ConfigDict(extra="allow")

    jsonrpc: Literal["2.0"] = Field(description="The version of JSON-RPC that MCP uses.")
    id: StrictInt | _Text | None = Field(None, description="Without one, the reply is a bare 202.")
    method: _Text | None = Field(
        None, examples=["tools/list"], description="The MCP method to call. Only tools are served."
    )
    params: Json | None = Field(
        None,
        description="As MCP defines them for the method, such as a tool's `name` and `arguments`.",
    )


class RpcReply(View):
    """Has a `result` or an `error`."""

    model_config = ConfigDict(extra="allow")

    jsonrpc: Literal["2.0"] = Field(description="The version of JSON-RPC that MCP uses.")
    id: int | str = Field(description="The request's own.")


@dataclass(frozen=True)
class _Tools:
    listing: Callable[[], list[Json]]
    call: Callable[[str, Json], Json]


def serve_all(request: Request, message: RpcMessage) -> Response:
    apps, deadline = permitted_apps(request.auth), request.deadline - _SPARE_SECONDS
    toolbox = Toolbox(request.store, end_user_of(request.auth), apps, deadline)
    return _serve(request, message, _Tools(toolbox.tools, toolbox.relay))


def serve_one(request: Request, message: RpcMessage, app: McpApp) -> Response:
    upstream = Upstream(request.store, app, end_user_of(request.auth))
    deadline = request.deadline - _SPARE_SECONDS

    def call(name: str, arguments: Json) -> Json:
        try:
            return upstream.call(name, arguments, deadline)
        except (ServerFailure, NotConnected) as error:
            return failed(error.message)

    return _serve(request, message, _Tools(lambda: upstream.tools(deadline), call))


def _serve(request: Request, message: RpcMessage, tools: _Tools) -> Response:
    if message.id is None or message.method is None:
        return Response(202)
    params, envelope = message.params or {}, {"jsonrpc": "2.0", "id": message.id}
    try:
        is_stateless = _is_stateless(request, message.method, params)
    except RpcError as error:
        return Response.json({**envelope, "error": error.body()}, 400)
    try:
        if message.method == "tools/call":
            # Or one end user could exhaust what the platform's credentials allow at a server.
            Caller.of(request).admit()
        result = _result(message.method, params, tools, is_stateless)
    except RpcError as error:
        status = 404 if is_stateless and error.code == METHOD_NOT_FOUND else 200
        return Response.json({**envelope, "error": error.body()}, status)
    except ApiError as error:
        # MCP clients show a JSON-RPC error's message, but not the body of an HTTP error.
        failure = RpcError(INTERNAL_ERROR, error.message, {"code": error.code})
        request.reply_headers.update(error.headers)
        return Response.json({**envelope, "error": failure.body()})
    if is_stateless:
        result |= {"resultType": "complete", "_meta": {f"{META}serverInfo": IDENTITY}}
    return Response.json({**envelope, "result": result})


def _is_stateless(request: Request, method: str, params: Json) -> bool:
    revision = request.headers.get("mcp-protocol-version")
    # Clients of the first revisions send no such header.
    if revision is None or method == "initialize":
        return False
    if revision not in _REVISIONS:
        data = {"supported": _REVISIONS, "requested": revision}
        raise RpcError(UNSUPPORTED_REVISION, "Unsupported protocol version", data)
    if revision == STATELESS_REVISION:
        # A proxy in front may have decided by the headers, so they must tell the truth.
        name = request.headers.get("mcp-name")
        if request.headers.get("mcp-method") != method or (
            method == "tools/call" and name != header_value(str(params.get("name")))
        ):
            raise RpcError(HEADER_MISMATCH, "`Mcp-Method` and `Mcp-Name` must match the body.")
    return revision == STATELESS_REVISION


def _result(method: str, params: Json, tools: _Tools, is_stateless: bool) -> Json:
    match method:
        case "initialize":
            offered = params.get("protocolVersion")
            agreed = offered if offered in HANDSHAKE_REVISIONS else HANDSHAKE_REVISIONS[-1]
            return {
                "protocolVersion": agreed,
                "capabilities": _CAPABILITIES,
                "serverInfo": IDENTITY,
            }
        case "server/discover":
            return {"supportedVersions": _REVISIONS, "capabilities": _CAPABILITIES, **_UNCACHEABLE}
        case "ping":
            return {}
        case "tools/list":
            return {"tools": tools.listing(), **(_UNCACHEABLE if is_stateless else {})}
        case "tools/call":
            name, arguments = params.get("name"), params.get("arguments")
            if not isinstance(name, str) or not isinstance(arguments, dict | None):
                raise RpcError(INVALID_PARAMS, "`name` must be a string, `arguments` an object.")
            return tools.call(name, arguments or {})
    raise RpcError(METHOD_NOT_FOUND, f"The gateway serves only tools, not `{method[:100]}`.")
