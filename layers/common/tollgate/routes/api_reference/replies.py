"""What a route may answer: its own replies, and the errors that can befall it."""

import inspect
from http import HTTPStatus
from typing import Any, get_args

from pydantic import BaseModel

from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.routes import Route
from tollgate.routes.api_reference.errors import CODES, ErrorReply, MessagesErrorReply
from tollgate.routes.api_reference.headers import METERED, changes_records, reply_headers
from tollgate.routes.api_reference.json_schema import References

JSON = "application/json"

_STREAM = (
    "With `stream`, server-sent events in the API's format. A failure after the first of them is "
    "an event that holds the error, and ends the stream."
)


def reply_models(route: Route) -> list[type[BaseModel]]:
    return [body for _, body in _declared(route) if _is_model(body)]


def responses(route: Route, references: References) -> Json:
    bodies: dict[int, list[Any]] = {status: [] for status in _error_statuses(route)}
    for status, body in _declared(route):
        bodies.setdefault(status, []).append(body)
    described = {}
    for status, kinds in sorted(bodies.items()):
        has_more_headers = reply_headers(status, route) != reply_headers(status)
        if status in CODES and not (has_more_headers or any(map(_is_model, kinds))):
            described[str(status)] = {"$ref": f"#/components/responses/Error{status}"}
        else:
            described[str(status)] = response(status, kinds, references, route)
    return described


def response(
    status: int, bodies: list[Any], references: References, route: Route | None = None
) -> Json:
    """Each body is a model, a media type or None. An error status may always have an error."""
    causes = [f"- `{code}`: {cause}" for code, cause in CODES.get(status, {}).items()]
    models = [*([ErrorReply] if causes else []), *filter(_is_model, bodies)]
    schemas = [references[model, "serialization"] for model in dict.fromkeys(models)]
    content: Json = {body: {} for body in bodies if isinstance(body, str)}
    if schemas:
        only = {"schema": schemas[0] if len(schemas) == 1 else {"anyOf": schemas}}
        content = {JSON: only, **content}
    description = "\n".join(causes) or f"{HTTPStatus(status).phrase}."
    return {
        "description": f"{description} {_STREAM}"
        if "text/event-stream" in content
        else description,
        "headers": reply_headers(status, route),
        **({"content": content} if content else {}),
    }


def _declared(route: Route) -> list[tuple[int, Any]]:
    returned = route.signature["return"]
    own = [(route.status, kind) for kind in get_args(returned) or [returned] if _is_model(kind)]
    declared = [*([(204, None)] if returned is type(None) else own), *route.other_replies.items()]
    # API Gateway's own errors keep the usual form on these routes too.
    reshaped = _error_statuses(route) if route.error_body is not ApiError.body else ()
    return [*declared, *((status, MessagesErrorReply) for status in reshaped)]


def _error_statuses(route: Route) -> set[int]:
    # API Gateway itself can refuse, throttle or fail any request.
    statuses = {400, 404, 413, 429, 500, 502, 503, 504}
    if route.access.needs_key:
        statuses |= {401, 403}
    if route.function.__module__ == "console.token":
        statuses.add(401)
    if route.signature.keys() & {"body", "query"}:
        statuses.add(422)
    if changes_records(route):
        statuses.add(409)
    if route.function.__module__ in METERED | {"budgets.debit"}:
        statuses.add(402)
    return statuses


def _is_model(kind: object) -> bool:
    return inspect.isclass(kind) and issubclass(kind, BaseModel)
