from tollgate.assistants.mcp_apps.callback import Callback, finish_consent
from tollgate.routes import NO_KEY, Request, Response, route


@route("GET", "/oauth/callback", NO_KEY, other_replies={200: "text/plain", 302: None})
def handler(request: Request, query: Callback) -> Response:
    """Where an authorization server sends the browser after consent. A 302 to the platform."""
    return finish_consent(query)
