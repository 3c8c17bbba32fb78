from pathlib import PurePosixPath

from console.files import CONTENT_TYPES, SECURITY_HEADERS, release
from tollgate.base.errors import NotFound
from tollgate.routes import NO_KEY, Request, Response, route


@route("GET", "/console/{file+}", NO_KEY, other_replies={200: "*/*"})
def handler(request: Request) -> Response:
    """Get a script, style sheet or image of the web console."""
    version, _, name = request.params["file"].partition("/")
    content = release().files.get(name)
    # A tab that outlived an upgrade must not mix two releases: it is told to reload.
    if content is None or version != release().version:
        raise NotFound("file in this release of the console")
    headers = {
        "content-type": CONTENT_TYPES[PurePosixPath(name).suffix],
        "cache-control": "public, max-age=31536000, immutable",
        **SECURITY_HEADERS,
    }
    return Response(200, headers, content)
