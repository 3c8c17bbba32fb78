from tollgate.assistants.mcp_apps.gateway import RpcMessage, RpcReply, serve_all
from tollgate.assistants.mcp_apps.users import USING_APPS
from tollgate.routes import Request, Response, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "POST",
    "/mcp",
    USING_APPS,
    max_body_bytes=LARGEST_BODY_BYTES,
    other_replies={202: None, 400: RpcReply, 404: RpcReply},
)
def handler(request: Request, body: RpcMessage) -> RpcReply | Response:
    """MCP over streamable HTTP: the tools of all connected apps, named `<slug>__<tool>`."""
    return serve_all(request, body)
