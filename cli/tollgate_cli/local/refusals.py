"""The replies that API Gateway makes itself, shaped by the template's GatewayResponses."""

import json
import re
from collections.abc import Mapping

from tollgate.base.types import Json

_DEFAULTS = {
    "ACCESS_DENIED": (403, "User is not authorized to access this resource"),
    "API_CONFIGURATION_ERROR": (500, "Internal server error"),
    "AUTHORIZER_CONFIGURATION_ERROR": (500, "Internal server error"),
    "AUTHORIZER_FAILURE": (500, "Internal server error"),
    "DEFAULT_4XX": (400, "Bad request"),
    "DEFAULT_5XX": (502, "Internal server error"),
    "INTEGRATION_TIMEOUT": (504, "Endpoint request timed out"),
    "MISSING_AUTHENTICATION_TOKEN": (403, "Missing Authentication Token"),
    "REQUEST_TOO_LARGE": (413, "Request Too Long"),
    "UNAUTHORIZED": (401, "Unauthorized"),
}
_DEFAULT_TEMPLATE = '{"message":$context.error.messageString}'
_VARIABLE = re.compile(r"\$\{(context(?:\.\w+)+)\}|\$(context(?:\.\w+)+)")


class Refusal(Exception):
    """Ends a request with the gateway response of this type."""

    def __init__(
        self, kind: str, status: int | None = None, authorizer: Mapping[str, str] | None = None
    ) -> None:
        self.kind = kind
        self.status = status or _DEFAULTS[kind][0]
        self.authorizer = authorizer or {}

    def render(
        self, gateway_responses: Json, request_id: str, request_headers: Mapping[str, str]
    ) -> tuple[int, dict[str, str], bytes]:
        fallback = gateway_responses.get(f"DEFAULT_{self.status // 100}XX", {})
        response: Json = gateway_responses.get(self.kind) or fallback
        message = _DEFAULTS[self.kind][1]
        variables = {
            "context.requestId": request_id,
            "context.extendedRequestId": request_id,
            "context.error.message": message,
            "context.error.messageString": json.dumps(message),
            "context.error.responseType": self.kind,
            **{f"context.authorizer.{name}": value for name, value in self.authorizer.items()},
        }
        template = response.get("responseTemplates", {}).get("application/json", _DEFAULT_TEMPLATE)
        body = _VARIABLE.sub(lambda match: variables.get(match[1] or match[2], ""), template)
        headers = {
            "Content-Type": "application/json",
            **_mapped_headers(response, variables, request_headers),
        }
        return int(response.get("statusCode", self.status)), headers, body.encode()


def _mapped_headers(
    response: Json, variables: Mapping[str, str], request_headers: Mapping[str, str]
) -> dict[str, str]:
    """A response's `responseParameters`: quoted literals, context variables or request headers."""
    headers = {}
    for target, source in response.get("responseParameters", {}).items():
        if source.startswith("'"):
            value = source[1:-1]
        elif source.startswith("method.request.header."):
            value = request_headers.get(source.rpartition(".")[2].lower())
        else:
            value = variables.get(source)
        if value is not None:
            headers[target.partition(".header.")[2]] = value
    return headers
