from tollgate.assistants.mcp_apps.apps import McpAppView, show_app
from tollgate.assistants.mcp_apps.management import register_app
from tollgate.assistants.mcp_apps.schemas import NewMcpApp
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", PLATFORM + "/mcp/apps", platform("mcp_apps.write"), status=201)
def handler(request: Request, body: NewMcpApp) -> McpAppView:
    """Register a remote MCP server. Its headers or client secret are encrypted and never shown."""
    return show_app(register_app(request, body), request.base_url)
