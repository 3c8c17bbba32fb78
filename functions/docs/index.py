from docs.files import REFERENCE
from tollgate.routes import NO_KEY, Request, Response, route


@route("GET", "/docs", NO_KEY, other_replies={200: "text/html"})
def handler(request: Request) -> Response:
    """Open the rendered API reference."""
    return REFERENCE.page(request)
