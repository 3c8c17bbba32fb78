from tollgate.assistants.mcp_apps.management import delete_app
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/mcp/apps/{appId}", platform("mcp_apps.write", on="appId"))
def handler(request: Request) -> None:
    """Delete an MCP app, and every end user's connection to it."""
    delete_app(request.store, request.params["appId"])
