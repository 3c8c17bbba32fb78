from tollgate.assistants.mcp_apps.apps import McpAppView, show_app
from tollgate.assistants.mcp_apps.management import change_app
from tollgate.assistants.mcp_apps.schemas import McpAppChanges
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/mcp/apps/{appId}", platform("mcp_apps.write", on="appId"))
def handler(request: Request, body: McpAppChanges) -> McpAppView:
    """Change an MCP app. A new server, token endpoint or client id ends its connections."""
    return show_app(change_app(request, request.params["appId"], body), request.base_url)
