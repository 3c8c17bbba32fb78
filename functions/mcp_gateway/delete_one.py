from typing import NoReturn

from tollgate.assistants.mcp_apps.users import USING_APPS, NoSessions
from tollgate.routes import Request, route


@route("DELETE", "/mcp/{slug}", USING_APPS, other_replies={405: "application/json"})
def handler(request: Request) -> NoReturn:
    """Always 405: the gateway gives MCP clients no session to end."""
    raise NoSessions
