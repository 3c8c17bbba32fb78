from tollgate.assistants.mcp_apps.apps import McpAppView, mcp_apps, show_app
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/mcp/apps/{appId}", platform("mcp_apps.read", on="appId"))
def handler(request: Request) -> McpAppView:
    """Read an MCP app, without its secrets."""
    return show_app(mcp_apps(request.store).get(request.params["appId"]), request.base_url)
