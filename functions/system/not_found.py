import re

from tollgate.base.errors import ApiError
from tollgate.identity.auth.authorizer import record_unrouted
from tollgate.routes import NO_KEY, Request, route
from tollgate.routes.route import LARGEST_BODY_BYTES

# What a client library appends to its base URL.
_APPENDED = re.compile(
    r"/(?:(?P<anthropic>messages(?:/count_tokens)?)|chat/completions|responses|embeddings|models)$"
)


@route("ANY", "/{proxy+}", NO_KEY, max_body_bytes=LARGEST_BODY_BYTES)
def handler(request: Request) -> None:
    """Answer whatever no other route takes."""
    request.afterwards.append(lambda: record_unrouted(request.event, 404))
    raise ApiError(404, "not_found", _advice(request))


def _advice(request: Request) -> str:
    path = request.path.rstrip("/")
    appended = _APPENDED.search(path)
    if appended is None:
        return (
            f"No route takes {request.method} on this path. API paths start with /v1, "
            "and /openapi.json lists them."
        )
    meant, base = f"/v1{appended[0]}", request.base_url
    if path == meant:
        method = "GET" if meant == "/v1/models" else "POST"
        return f"{meant} takes {method}, not {request.method}."
    setting = (
        f"{base}, without /v1, in Anthropic's SDKs and Claude Code (ANTHROPIC_BASE_URL), "
        f"and to {base}/v1 in a client that adds only {appended[0]}"
        if appended["anthropic"]
        else f"{base}/v1 (`base_url` or OPENAI_BASE_URL in OpenAI's SDKs), "
        f"or to {base} in a client that adds /v1 itself"
    )
    return f"No such path: the route is {meant}. Set the client's base URL to {setting}."
