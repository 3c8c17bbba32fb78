from docs.files import REFERENCE
from tollgate.routes import NO_KEY, Request, Response, route


@route("GET", "/docs/{file+}", NO_KEY, other_replies={200: "*/*"})
def handler(request: Request) -> Response:
    """Get a script, style sheet or image of the rendered API reference."""
    return REFERENCE.asset(request)
