import importlib
import pkgutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from tollgate.base.types import Json
from tollgate.routes import NO_KEY, Request, Response, Route, route
from tollgate.routes.api_reference.openapi import describe


def _routes() -> Iterator[Route]:
    """Every function ships with all the handlers, so this one can read the others."""
    root = Path(__file__).parent.parent
    for area in pkgutil.iter_modules([str(root)]):
        for action in pkgutil.iter_modules([str(root / area.name)], f"{area.name}."):
            found = getattr(importlib.import_module(action.name), "handler", None)
            if isinstance(found, Route):
                yield found


@cache
def _document() -> Json:
    return describe(_routes())


@route("GET", "/openapi.json", NO_KEY, other_replies={200: "application/json"})
def handler(request: Request) -> Response:
    """Get this API reference, in OpenAPI 3.1."""
    return Response.json(_document() | {"servers": [{"url": request.base_url}]})
