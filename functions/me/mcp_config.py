from tollgate.assistants.mcp_apps.users import McpConfig, client_config
from tollgate.identity.auth.credentials import credential_in
from tollgate.routes import Access, Request, route


@route("GET", "/v1/me/mcp-config", Access(("end_user",), "me.read"))
def handler(request: Request) -> McpConfig:
    """Settings for MCP clients, one entry for each connected app, with this request's own key."""
    credential = credential_in(request.headers, request.event.get("queryStringParameters") or {})
    return client_config(request.auth, request.base_url, credential)
