import re

from tollgate.base.errors import ApiError
from tollgate.identity.auth.authorizer import record_unrouted
from tollgate.routes import NO_KEY, Request, route
from tollgate.routes.route import LARGEST_BODY_BYTES

# What a client library appends to its base URL.
_APPENDED = re.compile(
    r"/(?:(?P<anthropic>messages(?:/count_tokens)?)|chat/completions|responses|embeddings|models)$"
)
# Parts of OpenAI's Responses API that clients call only when they are told to.
_INSTEAD = {
    "compact": "Have the model sum the conversation up in an ordinary call. Codex does so by "
    "itself, unless its provider is named OpenAI or Azure.",
    "input_tokens": "POST /v1/messages/count_tokens counts the input of any chat model.",
    "input_items": "GET /v1/responses/{id} gives a response's output only.",
    "cancel": "No response runs in the background: close the connection to end one.",
}


@route("ANY", "/{proxy+}", NO_KEY, max_body_bytes=LARGEST_BODY_BYTES)
def handler(request: Request) -> None:
    """Answer whatever no other route takes."""
    request.afterwards.append(lambda: record_unrouted(request.event, 404))
    raise ApiError(404, "not_found", _advice(request))


def _advice(request: Request) -> str:
    path = request.path.rstrip("/")
    last = path.rpartition("/")[2]
    if path.startswith("/v1/responses/") and last in _INSTEAD:
        return f"This gateway does not have the Responses API's `{last}`. {_INSTEAD[last]}"
    appended = _APPENDED.search(path)
    if appended is None:
        return (
            f"No route takes {request.method} on this path. API paths start with /v1. "
            "/docs and /openapi.json describe them, and /console is the web console."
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
