from console.files import CONSOLE
from tollgate.routes import NO_KEY, Request, Response, route


@route("GET", "/console", NO_KEY, other_replies={200: "text/html"})
def handler(request: Request) -> Response:
    """Open the web console."""
    return CONSOLE.page(request)
