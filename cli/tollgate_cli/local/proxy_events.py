"""The events that a REST API sends to Lambda."""

import base64
import time
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from urllib.parse import parse_qsl

from tollgate.base.types import Json
from tollgate_cli.local.account import ACCOUNT, REGION
from tollgate_cli.local.blueprint import RouteSpec
from tollgate_cli.local.wire import Request

API_ID = "local"

# API Gateway consumes these, or writes its own.
_NOT_FORWARDED = {
    "connection",
    "content-length",
    "expect",
    "transfer-encoding",
    "x-forwarded-for",
    "x-forwarded-port",
    "x-forwarded-proto",
}


def request_event(
    request: Request,
    route: RouteSpec,
    path_parameters: dict[str, str],
    *,
    request_id: str,
    source_ip: str,
    port: int,
    stage: str,
) -> Json:
    """What the authorizer's event and the handler's have in common."""
    path, _, query = request.target.partition("?")
    claimed = request.headers.get("x-forwarded-for")
    headers = [
        *(line for line in request.header_lines if line[0].lower() not in _NOT_FORWARDED),
        ("X-Forwarded-For", f"{claimed}, {source_ip}" if claimed else source_ip),
        ("X-Forwarded-Port", str(port)),
        ("X-Forwarded-Proto", "http"),
    ]
    parameters = parse_qsl(query.replace(";", "&"), keep_blank_values=True) if query else []
    host = request.headers.get("host", "")
    now = time.time()
    return {
        "resource": route.path,
        "path": path,
        "httpMethod": request.method,
        "headers": dict(headers),
        "multiValueHeaders": _grouped(headers),
        "queryStringParameters": dict(parameters) or None,
        "multiValueQueryStringParameters": _grouped(parameters) or None,
        "pathParameters": path_parameters or None,
        "stageVariables": None,
        "requestContext": {
            "accountId": ACCOUNT,
            "apiId": API_ID,
            "domainName": host,
            "domainPrefix": host.partition(".")[0],
            "extendedRequestId": request_id,
            "httpMethod": request.method,
            "identity": {"sourceIp": source_ip, "userAgent": request.headers.get("user-agent")},
            "path": path,  # No stage prefix, as on a custom domain.
            "protocol": "HTTP/1.1",
            "requestId": request_id,
            "requestTime": time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(now)),
            "requestTimeEpoch": int(now * 1000),
            "resourceId": API_ID,
            "resourcePath": route.path,
            "stage": stage,
        },
    }


def authorizer_event(event: Json) -> Json:
    stage = event["requestContext"]["stage"]
    api = f"arn:aws:execute-api:{REGION}:{ACCOUNT}:{API_ID}"
    # Where a handler gets null, an authorizer gets an empty object.
    filled: Json = {name: {} if value is None else value for name, value in event.items()}
    method_arn = f"{api}/{stage}/{event['httpMethod']}{event['path']}"
    return {"type": "REQUEST", "methodArn": method_arn, **filled}


def body_fields(body: bytes, *, binary: bool) -> Json:
    if not body:
        return {"body": None, "isBase64Encoded": False}
    text = base64.b64encode(body).decode() if binary else body.decode(errors="replace")
    return {"body": text, "isBase64Encoded": binary}


def is_binary(header: str, binary_media_types: Sequence[str]) -> bool:
    """Whether a Content-Type or Accept header counts as binary. Only its first type is read."""
    media_type = header.partition(",")[0].partition(";")[0].strip().lower() or "application/json"
    return any(fnmatchcase(media_type, pattern) for pattern in binary_media_types)


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, value in pairs:
        groups.setdefault(name, []).append(value)
    return groups
