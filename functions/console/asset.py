from console.files import CONSOLE
from tollgate.routes import NO_KEY, Request, Response, route


@route("GET", "/console/{file+}", NO_KEY, other_replies={200: "*/*"})
def handler(request: Request) -> Response:
    """Get a script, style sheet or image of the web console."""
    return CONSOLE.asset(request)
