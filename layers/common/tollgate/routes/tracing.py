"""A request's own span, in OpenTelemetry's conventions for an HTTP server."""

import time

from tollgate.infra.api_io.response import Response
from tollgate.infra.tracing.spans import Attributes, Span, Trace
from tollgate.routes.request import Request


def trace_afterwards(request: Request, path: str, response: Response) -> None:
    """The span ends with the reply, and is sent once all else that follows the reply is done."""

    def end() -> None:
        ended = time.monotonic()
        response.afterwards.append(lambda: _export(request, path, response.status, ended))

    response.afterwards.insert(0, end)


def _export(request: Request, path: str, status: int, ended: float) -> None:
    from tollgate.infra.tracing.export import export  # The SDK would slow every cold start.

    notes = request.notes
    trace = notes.trace or Trace()
    whose: Attributes = {"tollgate.request_id": request.id}
    if request.is_authenticated:
        auth = request.auth
        whose |= {
            "tollgate.platform_id": auth.platform_id,
            "tollgate.api_key_id": auth.key_id,
            "tollgate.end_user_id": notes.end_user_id or auth.end_user_id,
        }
    http: Attributes = {
        "http.request.method": request.method,
        "http.route": path,
        "http.response.status_code": status,
        "tollgate.error_code": notes.error_code,
    }
    # By the conventions, a 4xx is the client's error and not the server's.
    error_code = None if 400 <= status < 500 else notes.error_code
    name = f"{request.method} {path}"
    own = Span(name, request.started, ended, http | whose | trace.attributes, error_code)
    for call in trace.calls:
        call.attributes |= whose
    export(own, trace.calls, request.headers)
