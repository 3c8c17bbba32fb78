from tollgate.base.errors import ApiError
from tollgate.routes import NO_KEY, Request, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route("ANY", "/{proxy+}", NO_KEY, max_body_bytes=LARGEST_BODY_BYTES)
def handler(request: Request) -> None:
    """Answer whatever no other route takes."""
    raise ApiError(
        404,
        "not_found",
        f"No route takes {request.method} on this path. API paths start with /v1, "
        "and /openapi.json lists them.",
    )
