"""A reply, whole or streamed, and the work that follows it."""

import base64
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from pydantic_core import to_json

from tollgate.base.errors import TooLarge
from tollgate.base.telemetry import count, log_failure
from tollgate.base.types import Json

# Of Lambda's 6 MiB, with room for the headers.
_LARGEST_BUFFERED_BYTES = 6_250_000


@dataclass
class Response:
    status: int
    # Names are lower case.
    headers: dict[str, str] = field(default_factory=dict)
    body: bytes | Iterator[bytes] = b""
    afterwards: list[Callable[[], object]] = field(default_factory=list)

    @classmethod
    def json(
        cls, content: object, status: int = 200, headers: Mapping[str, str] | None = None
    ) -> "Response":
        body = to_json(content, inf_nan_mode="null")
        return cls(status, {"content-type": "application/json", **(headers or {})}, body)

    def finish(self) -> None:
        """Do the work that the caller need not wait for. Its failure is not the caller's."""
        while self.afterwards:
            try:
                self.afterwards.pop(0)()
            except Exception as error:
                log_failure("Work after the reply failed", error)
                count("FollowUpFailures")

    def buffered(self) -> Json:
        """The reply as an ordinary Lambda proxy result."""
        body = self.body if isinstance(self.body, bytes) else b"".join(self.body)
        if _is_too_large(body):
            # Lambda would drop it, and the caller would get a 502 that says nothing.
            error = TooLarge("The reply would be over 6 MB. Lower `limit`.", param="limit")
            self.status, body = error.status, to_json(error.body(self.headers["x-request-id"]))
        try:
            text, is_binary = body.decode(), False
        except UnicodeDecodeError:
            text, is_binary = base64.b64encode(body).decode(), True
        return {
            "statusCode": self.status,
            "headers": self.headers,
            "body": text,
            "isBase64Encoded": is_binary,
        }


def _is_too_large(body: bytes) -> bool:
    """As a JSON string, which is how it travels. Escaping at most triples JSON's size."""
    is_large = len(body) * 3 > _LARGEST_BUFFERED_BYTES
    return is_large and len(json.dumps(body.decode(errors="replace"))) > _LARGEST_BUFFERED_BYTES
