"""An OpenAPI 3.1 document for a set of routes."""

import inspect
import re
from collections.abc import Iterable

from tollgate.base.types import Json
from tollgate.routes import IDENTITY_ONLY, Route
from tollgate.routes.api_reference.errors import CODES, ErrorReply
from tollgate.routes.api_reference.headers import REPLY_HEADERS, REQUEST_HEADERS, request_headers
from tollgate.routes.api_reference.json_schema import References, Use, components, query_parameters
from tollgate.routes.api_reference.replies import JSON, reply_models, response, responses
from tollgate.routes.api_reference.tags import TAG_OF_AREA, TAGS
from tollgate.routes.route import RawBodies

_INTRODUCTION = """\
A multi-tenant LLM gateway. An operator creates platforms. A platform stores its provider keys \
and gives its end users keys and budgets. They call models in OpenAI's or Anthropic's formats.

| Key | Type | Calls |
|---|---|---|
| `sk-admin_` | `admin` | `/v1/admin/*` |
| `sk-plat_` | `platform` | Its own `/v1/platforms/{platformId}/*`, inference and retrieval |
| `sk-eu_` | `end_user` | Inference, retrieval, MCP and `/v1/me/*` |
| `pk-pub_` | `public` | The agents and collections that it lists |

Ids are UUIDs, times are UTC and money is in US dollars. Lists are newest first. In a PATCH, a \
field that is left out keeps its value. Another platform's things look like missing ones."""
_SCHEMES = {
    "bearer": {
        "type": "http",
        "scheme": "bearer",
        "description": "A key, or a JWT. With a JWT, name the platform in the path or in the "
        "header `Tollgate-Platform`.",
    },
    "basic": {"type": "http", "scheme": "basic", "description": "Any name; the key as password."},
    **{
        name: {"type": "apiKey", "in": "header", "name": name, "description": description}
        for name, description in (
            ("x-api-key", "Where Anthropic's clients send the key."),
            ("api-key", "Where Azure's clients send the key."),
        )
    },
    "query": {
        "type": "apiKey",
        "in": "query",
        "name": "api-key",
        "description": "For clients that cannot send headers. URLs end up in logs.",
    },
}
# The path parameters that are not ids.
_PATH_PARAMETERS = {
    "app": "An MCP app's slug or id.",
    "file": "A path that the console's page links to. It holds `/`.",
    "id": "A stored response's `id`.",
    "month": "A calendar month in UTC, as in `2027-01`.",
    "model": "A model's slug, which may hold `/`; an agent's UUID; or `agent:<slug>`.",
    "slug": "An MCP app's slug.",
}


def describe(routes: Iterable[Route]) -> Json:
    """Leaves out the catch-all routes, which answer preflights and unknown paths."""
    listed = sorted((r for r in routes if r.path != "/{proxy+}"), key=_reading_order)
    uses: list[Use] = [(ErrorReply, "serialization")]
    for route in listed:
        uses += [(model, "validation") for model in _bodies(route).values() if model]
        uses += [(model, "serialization") for model in reply_models(route)]
    references, schemas = components(uses)
    paths: dict[str, Json] = {}
    for route in listed:
        operations = paths.setdefault(route.path.replace("+}", "}"), {})
        operation = operations[route.method.lower()] = _operation(route, references)
        if "201" in operation["responses"] and (links := _links(route, listed)):
            operation["responses"]["201"]["links"] = links
    return {
        "openapi": "3.1.0",
        "info": {"title": "Tollgate", "version": "1", "description": _INTRODUCTION},
        "tags": TAGS,
        "paths": paths,
        "components": {
            "schemas": schemas,
            "responses": {f"Error{status}": response(status, [], references) for status in CODES},
            "parameters": REQUEST_HEADERS,
            "headers": REPLY_HEADERS,
            "securitySchemes": _SCHEMES,
        },
    }


def _reading_order(route: Route) -> tuple[str, int]:
    return route.path, ("POST", "PUT", "GET", "PATCH", "DELETE").index(route.method)


def _operation(route: Route, references: References) -> Json:
    area = route.function.__module__.partition(".")[0]
    text = " ".join((inspect.getdoc(route.function) or "").split())
    summary, _, details = text.partition(". ")
    query = query_parameters(route.signature["query"]) if "query" in route.signature else []
    operation = {
        "operationId": _id_of(route),
        "tags": [TAG_OF_AREA.get(area, area)],
        "summary": summary.removesuffix("."),
        "description": f"{details}\n\n{_who_may(route)}".strip(),
        "security": [{name: []} for name in _SCHEMES] if route.access.needs_key else [],
        "x-key-types": route.access.key_types,
        "parameters": [*_path_parameters(route), *query, *request_headers(route)],
        "responses": responses(route, references),
    }
    if bodies := _bodies(route):
        fields = [it for model in bodies.values() if model for it in model.model_fields.values()]
        operation["requestBody"] = {
            "description": f"At most {route.max_body_bytes:,} bytes.",
            "required": any(field.is_required() for field in fields),
            "content": {
                kind: {"schema": references[model, "validation"] if model else {"type": "string"}}
                for kind, model in bodies.items()
            },
        }
    return operation


def _bodies(route: Route) -> RawBodies:
    return {JSON: route.signature["body"]} if "body" in route.signature else route.raw_bodies


def _id_of(route: Route) -> str:
    return route.function.__module__.replace(".", "_")


def _links(creation: Route, routes: Iterable[Route]) -> Json:
    """The operations that take the id of what this one creates."""
    known = {name: f"$request.path.{name}" for name in re.findall(r"{(\w+)", creation.path)}
    below = re.compile(re.escape(creation.path) + r"/{(\w+Id)}[^{]*")
    return {
        _id_of(route): {
            "operationId": _id_of(route),
            "parameters": {**known, item[1]: "$response.body#/id"},
        }
        for route in routes
        if (item := below.fullmatch(route.path))
    }


def _who_may(route: Route) -> str:
    access = route.access
    if not access.needs_key:
        return "Needs no key."
    key_types = f"Key types: {', '.join(access.key_types)}."
    if access.permission == IDENTITY_ONLY:
        return key_types
    return f"{key_types} Permission: `{'` or `'.join((access.permission, *access.alternatives))}`."


def _path_parameters(route: Route) -> list[Json]:
    return [
        {
            "name": name,
            "in": "path",
            "required": True,
            **({"description": _PATH_PARAMETERS[name]} if name in _PATH_PARAMETERS else {}),
            "schema": {"type": "string", **({"format": "uuid"} if name.endswith("Id") else {})},
        }
        for name in re.findall(r"{(\w+)", route.path)
    ]
