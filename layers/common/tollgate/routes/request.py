"""An API Gateway proxy event, as handlers want it."""

import base64
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol
from urllib.parse import unquote

from tollgate.base.errors import InvalidApiKey
from tollgate.base.ids import as_uuid
from tollgate.base.settings import settings
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import MANAGEMENT_PATHS
from tollgate.identity.audit.trail import Visit
from tollgate.identity.auth.handover import received
from tollgate.infra.api_io.parsing import headers_in, query_in, read_object
from tollgate.infra.storage.store import Store
from tollgate.infra.tracing.spans import Trace
from tollgate.routes.compression import unpacked

# Lambda takes 6 MB, and API Gateway hands it the body in base64.
LARGEST_BODY_BYTES = 4 * 1024 * 1024
_NO_SUCH_ID = "00000000-0000-0000-0000-000000000000"


class LambdaContext(Protocol):
    def get_remaining_time_in_millis(self) -> int: ...


@dataclass(slots=True)
class Notes:
    """What handling a request has found out, for its audit row and its trace."""

    visit: Visit | None = None
    # Also of a failure in mid-stream, after a status of 200.
    error_code: str | None = None
    # The end user whom a platform key called for.
    end_user_id: str | None = None
    # None unless the request is traced.
    trace: Trace | None = None


class Request:
    def __init__(
        self, event: Json, context: LambdaContext, max_body_bytes: int = LARGEST_BODY_BYTES
    ) -> None:
        self.event = event
        self._max_body_bytes = max_body_bytes
        self.started = time.monotonic()
        # When Lambda ends this invocation, on the time.monotonic() clock.
        self.deadline = self.started + context.get_remaining_time_in_millis() / 1000
        self.id: str = event["requestContext"]["requestId"]
        self.method: str = event["httpMethod"]
        self.path: str = event["path"]
        self.headers = headers_in(event)
        # Sent with the reply, also when that is an error.
        self.reply_headers: dict[str, str] = {}
        # Run once the reply has been sent; on a buffered route, just before.
        self.afterwards: list[Callable[[], object]] = []
        self.notes = Notes(Visit(event))

    @property
    def is_authenticated(self) -> bool:
        return "key_type" in (self.event["requestContext"].get("authorizer") or {})

    @cached_property
    def auth(self) -> AuthContext:
        if not self.is_authenticated:
            raise InvalidApiKey("none was sent.")
        return received(self.event["requestContext"]["authorizer"])

    @property
    def store(self) -> Store:
        """The caller's platform, and nothing else."""
        return self.auth.store

    @cached_property
    def params(self) -> dict[str, str]:
        """Path parameters. Those named `...Id` are always canonical UUIDs."""
        given = self.event.get("pathParameters") or {}
        return {
            name: as_uuid(unquote(value)) or _NO_SUCH_ID if name.endswith("Id") else unquote(value)
            for name, value in given.items()
        }

    @cached_property
    def query(self) -> dict[str, str]:
        return query_in(self.event)

    @cached_property
    def body(self) -> bytes:
        text: str = self.event.get("body") or ""
        raw = base64.b64decode(text) if self.event.get("isBase64Encoded") else text.encode()
        return unpacked(raw, self._max_body_bytes) if "content-encoding" in self.headers else raw

    @cached_property
    def json(self) -> Json:
        # A prompt can lose half a character. An id or a secret that has is another one.
        return read_object(self.body, mend_text=not self.is_management)

    @property
    def is_management(self) -> bool:
        return str(self.event.get("resource")).startswith(MANAGEMENT_PATHS)

    @property
    def source_ip(self) -> str:
        """The address API Gateway saw, which no header can change."""
        return str(self.event["requestContext"]["identity"]["sourceIp"])

    @property
    def base_url(self) -> str:
        """Where the caller reached this API, with any stage or base path and without `/v1`."""
        if configured := settings().public_url:
            return configured.rstrip("/")
        context = self.event["requestContext"]
        # `path` keeps a custom domain's base path, so count the route's own segments from the end.
        own = self.event["resource"].format_map(_Values(self.event.get("pathParameters") or {}))
        prefix = context["path"].rstrip("/").split("/")[: -own.rstrip("/").count("/")]
        scheme = self.headers.get("x-forwarded-proto", "https")
        return f"{scheme}://{context['domainName']}{'/'.join(prefix)}"


class _Values(dict[str, str]):
    """Fills `{name+}` in a resource path with the parameter `name`."""

    def __missing__(self, key: str) -> str:
        return self.get(key.removesuffix("+"), "")
