from functools import partial

from tollgate.assistants.mcp_apps.apps import McpAppView, mcp_apps, show_app
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page


@route("GET", PLATFORM + "/mcp/apps", platform("mcp_apps.read", narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[McpAppView]:
    """List the platform's MCP apps."""
    view = partial(show_app, base_url=request.base_url)
    return scoped_page(mcp_apps(request.store), query, view, request.auth.rights, "mcp_apps.read")
