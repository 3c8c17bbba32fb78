from tollgate.assistants.mcp_apps.users import USING_APPS, disconnect
from tollgate.routes import Request, route


@route("DELETE", "/v1/me/mcp-connections/{app}", USING_APPS)
def handler(request: Request) -> None:
    """Disconnect from an MCP app, named by slug or id. The end user's tokens are deleted."""
    disconnect(request.auth, request.params["app"])
