from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.connections import ConnectionView, connections_to
from tollgate.assistants.mcp_apps.users import end_user_of, permitted_apps
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import Access, Request, route
from tollgate.routes.paging import page_among


@route("GET", "/v1/me/mcp-connections", Access(("end_user",), "me.read"))
def handler(request: Request, query: PageQuery) -> Page[ConnectionView]:
    """List the MCP apps that the end user has connected by OAuth."""
    apps = permitted_apps(request.auth)
    connections = connections_to(request.store, apps, end_user_of(request.auth))

    def view(app: McpApp) -> ConnectionView:
        return ConnectionView.of(connections[app.id], app_id=app.id, app=app.slug, name=app.name)

    return page_among((app for app in apps if app.id in connections), query, view)
