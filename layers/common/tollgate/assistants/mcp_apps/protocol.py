"""What both sides of the gateway share of the Model Context Protocol."""

import base64

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.base.errors import ApiError
from tollgate.base.types import Json

# Revisions that begin with `initialize`, oldest first.
HANDSHAKE_REVISIONS = ("2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25")
# This one has no sessions: every request states its revision in `_meta`.
STATELESS_REVISION = "2026-07-28"
META = "io.modelcontextprotocol/"

IDENTITY = {"name": "tollgate", "version": "1"}
POST_HEADERS = {"content-type": "application/json", "accept": "application/json, text/event-stream"}

METHOD_NOT_FOUND, INVALID_PARAMS, INTERNAL_ERROR = -32601, -32602, -32603
HEADER_MISMATCH, UNSUPPORTED_REVISION = -32020, -32022


class RpcError(Exception):
    """A JSON-RPC error: a server's, or ours."""

    def __init__(self, code: int, message: str, data: Json | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.data = data

    def body(self) -> Json:
        more = {"data": self.data} if self.data else {}
        return {"code": self.code, "message": self.message, **more}


class ServerFailure(ApiError):
    """Names the app by its slug: the address may hold a secret, and end users read this."""

    def __init__(self, app: McpApp, what: str) -> None:
        super().__init__(502, "mcp_server_error", f"The MCP app `{app.slug}` {what}.")


def header_value(text: str) -> str:
    """How a name or argument is repeated in a header."""
    is_safe = text.isascii() and text.isprintable() and text == text.strip()
    if is_safe and not (text.startswith("=?base64?") and text.endswith("?=")):
        return text
    return f"=?base64?{base64.b64encode(text.encode()).decode()}?="
