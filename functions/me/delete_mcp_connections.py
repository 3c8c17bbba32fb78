from pydantic import Field

from tollgate.assistants.mcp_apps.users import USING_APPS, disconnect, disconnect_all
from tollgate.infra.api_io.models import Input, Name
from tollgate.routes import Request, route


class DisconnectQuery(Input):
    app: Name | None = Field(None, description="Only from the app with this slug or id.")


@route("DELETE", "/v1/me/mcp-connections", USING_APPS)
def handler(request: Request, query: DisconnectQuery) -> None:
    """Disconnect from every MCP app that the key may use. The end user's tokens are deleted."""
    if query.app:
        disconnect(request.auth, query.app)
    else:
        disconnect_all(request.auth)
