"""The path that every request takes: check access, read input, call the handler, reply, audit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_type_hints

from pydantic import BaseModel

from tollgate.base.errors import ApiError, TooLarge
from tollgate.base.settings import settings
from tollgate.base.telemetry import count, log_failure
from tollgate.base.types import Json
from tollgate.identity.access.rules import Access
from tollgate.identity.audit.trail import record_request
from tollgate.infra.api_io.parsing import validate, validate_body
from tollgate.infra.api_io.response import Response
from tollgate.infra.cache.entries import LIFETIME_SECONDS, missed_invalidations
from tollgate.infra.tracing.spans import Trace
from tollgate.routes.request import LARGEST_BODY_BYTES, LambdaContext, Request
from tollgate.routes.tracing import trace_afterwards

__all__ = ["LARGEST_BODY_BYTES", "MANAGEMENT_BODY_BYTES", "OtherReplies", "Route", "route"]

MANAGEMENT_BODY_BYTES = 256 * 1024

# By status: the body's model, its media type, or None if there is no body.
OtherReplies = Mapping[int, type[BaseModel] | str | None]
# By media type: the model of a body that the handler reads itself, or None if it is text.
RawBodies = Mapping[str, type[BaseModel] | None]
# From an error and the request's id.
ErrorBody = Callable[[ApiError, str], Json]

_ON_EVERY_REPLY = {
    # Credentials travel in headers and never in cookies, so any origin may read a reply.
    "access-control-allow-origin": "*",
    "access-control-expose-headers": "*",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
}


@dataclass(frozen=True)
class Route:
    """A Lambda handler. Call it for a buffered reply; the streaming runtime calls `respond`."""

    method: str
    path: str
    access: Access
    function: Callable[..., Any]
    status: int
    max_body_bytes: int
    other_replies: OtherReplies
    error_body: ErrorBody = ApiError.body
    raw_bodies: RawBodies = field(default_factory=dict)

    @cached_property
    def signature(self) -> dict[str, Any]:
        """The handler's annotations: `body` and `query` models, and what it returns."""
        return get_type_hints(self.function)

    def __call__(self, event: Json, context: LambdaContext) -> Json:
        response = self._respond(Request(event, context, self.max_body_bytes))
        try:
            return response.buffered()
        finally:
            response.finish()

    def respond(self, event: Json, context: LambdaContext) -> Response:
        """Only here can work follow the reply, so only these requests are traced."""
        request = Request(event, context, self.max_body_bytes)
        if not settings().otlp_endpoint:
            return self._respond(request)
        request.notes.trace = Trace()
        response = self._respond(request)
        trace_afterwards(request, self.path, response)
        return response

    def _respond(self, request: Request) -> Response:
        with missed_invalidations() as missed:
            response = self._answer(request)
        response.headers = {
            **_ON_EVERY_REPLY,
            **request.reply_headers,
            **response.headers,
            "x-request-id": request.id,
        }
        if missed:
            response.headers["tollgate-cache-invalidation"] = f"failed; stale={LIFETIME_SECONDS}"
        # The same list, so that a stream can still add to it while it runs.
        request.afterwards += response.afterwards
        response.afterwards = request.afterwards
        if request.is_authenticated:
            response.afterwards.append(lambda: _audit(request, response.status))
        return response

    def _answer(self, request: Request) -> Response:
        try:
            return self._handle(request)
        except ApiError as error:
            refusal = error
        except Exception as error:
            log_failure("Unhandled error", error, request_id=request.id, route=self.path)
            count("UnhandledErrors")
            refusal = ApiError(
                500, "internal_error", "Something failed in the gateway. Report the request id."
            )
        request.notes.error_code = refusal.code
        return Response.json(self.error_body(refusal, request.id), refusal.status, refusal.headers)

    def _handle(self, request: Request) -> Response:
        if self.access.needs_key:
            self.access.enforce(request.auth, request.params)
        if len(request.body) > self.max_body_bytes:
            unpacked = " once unpacked" if "content-encoding" in request.headers else ""
            raise TooLarge(f"The body must be at most {self.max_body_bytes:,} bytes{unpacked}.")
        arguments: dict[str, BaseModel] = {}
        if "query" in self.signature:
            arguments["query"] = validate(self.signature["query"], request.query)
        if "body" in self.signature:
            arguments["body"] = validate_body(self.signature["body"], request.body, request.json)
        result = self.function(request, **arguments)
        if isinstance(result, Response):
            return result
        return Response(204) if result is None else Response.json(result, self.status)


def _audit(request: Request, status: int) -> None:
    auth, notes = request.auth, request.notes
    if notes.end_user_id:
        auth = replace(auth, end_user_id=notes.end_user_id)
    record_request(request.event, auth, status, notes.error_code, notes.visit)


def route(
    method: str,
    path: str,
    access: Access,
    *,
    status: int = 200,
    max_body_bytes: int = MANAGEMENT_BODY_BYTES,
    other_replies: OtherReplies | None = None,
    error_body: ErrorBody = ApiError.body,
    raw_bodies: RawBodies | None = None,
) -> Callable[[Callable[..., Any]], Route]:
    """Declare a route. Its handler takes the request and, if it names them, `body` and `query`.

    It returns a model, None for a 204, or a Response. The API reference takes the docstring, the
    model in the return annotation and, for what else a Response may be, `other_replies`.
    `error_body` is for a dialect whose clients expect errors in a shape of their own.
    """
    replies = other_replies or {}
    return lambda function: Route(
        method,
        path,
        access,
        function,
        status,
        max_body_bytes,
        replies,
        error_body,
        raw_bodies or {},
    )
