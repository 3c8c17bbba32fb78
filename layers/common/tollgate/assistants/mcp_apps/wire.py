"""JSON-RPC messages to one MCP server, over streamable HTTP."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from pydantic_core import from_json, to_json

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.protocol import (
    INTERNAL_ERROR,
    METHOD_NOT_FOUND,
    POST_HEADERS,
    RpcError,
    ServerFailure,
)
from tollgate.base.types import Json
from tollgate.infra.tenant_urls.client import StreamedReply, stream
from tollgate.infra.tenant_urls.errors import OutboundError
from tollgate.providers.sse import SseParser

MAX_REPLY_BYTES = 4 * 1024 * 1024
_SHORTEST_SECRET = 8


class Rejected(ServerFailure):
    """The server refused the HTTP request, so it did not act on the message."""

    def __init__(self, app: McpApp, status: int, rpc_code: int | None) -> None:
        hint = ": it rejected the credentials" if status in (401, 403) else ""
        super().__init__(app, f"answered with status {status}{hint}")
        self.http_status = status
        self.rpc_code = rpc_code


class Wire:
    """Nothing of the caller's own request reaches here, least of all its key."""

    def __init__(self, app: McpApp, credentials: Mapping[str, str], deadline: float) -> None:
        self.app = app
        self.credentials = credentials
        self.deadline = deadline

    def request(
        self, method: str, params: Json, headers: Mapping[str, str]
    ) -> tuple[Json, str | None]:
        """The result, and the session id that the server gave with it."""
        # Random, because several instances can share a session.
        request_id = secrets.randbits(31)
        with self._send({"id": request_id, "method": method, "params": params}, headers) as reply:
            for message in _messages(reply):
                if "method" in message:
                    self._answer(message, headers)
                elif message.get("id") == request_id:
                    return self._result(message), reply.headers.get("mcp-session-id")
        raise ServerFailure(self.app, "sent a reply without an answer in it")

    def tell(self, message: Json, headers: Mapping[str, str]) -> None:
        """Send a message that has no answer."""
        with self._send(message, headers):
            pass

    def end_session(self, headers: Mapping[str, str]) -> None:
        """A courtesy: the server ends an idle session anyway."""
        sent = {**self.credentials, **headers}
        with (
            suppress(OutboundError),
            stream("DELETE", self.app.server_url, deadline=self.deadline, headers=sent),
        ):
            pass

    @contextmanager
    def _send(self, message: Json, headers: Mapping[str, str]) -> Iterator[StreamedReply]:
        try:
            with stream(
                "POST",
                self.app.server_url,
                deadline=self.deadline,
                headers={**self.credentials, **POST_HEADERS, **headers},
                body=to_json({"jsonrpc": "2.0", **message}),
                max_bytes=MAX_REPLY_BYTES,
            ) as reply:
                if not reply.ok:
                    raise Rejected(self.app, reply.status, _error_code(reply))
                yield reply
        except OutboundError as error:
            raise ServerFailure(self.app, str(error)) from None

    def _answer(self, message: Json, headers: Mapping[str, str]) -> None:
        """A server that asks us something waits for the answer. We offer nothing but `ping`."""
        if "id" in message:
            refusal = RpcError(METHOD_NOT_FOUND, "The gateway does not offer this.")
            outcome = {"result": {}} if message["method"] == "ping" else {"error": refusal.body()}
            self.tell({"id": message["id"], **outcome}, headers)

    def _result(self, message: Json) -> Json:
        match message:
            case {"result": {"isError": True} as failed}:
                return dict(self._masked(failed))
            case {"result": dict(result)}:
                return result
            case {"error": {"message": str(text)} as error}:
                code = error.get("code")
                told = self._masked(text)[:2000]
                raise RpcError(code if type(code) is int else INTERNAL_ERROR, told)
        raise ServerFailure(self.app, "sent an answer that is neither a result nor an error")

    def _masked(self, value: Any) -> Any:
        """Errors tend to quote the credential that they complain of."""
        match value:
            case dict():
                return {name: self._masked(each) for name, each in value.items()}
            case list():
                return [self._masked(each) for each in value]
            case str():
                for header in self.credentials.values():
                    if len(secret := header.rpartition(" ")[2]) >= _SHORTEST_SECRET:
                        value = value.replace(secret, "[hidden]")
        return value


def _messages(reply: StreamedReply) -> Iterator[Json]:
    if reply.headers.get("content-type", "").lower().startswith("text/event-stream"):
        parser = SseParser()
        # An event without data only gives the client an id to resume from.
        texts = (data for chunk in reply.chunks() for data in parser.feed(chunk) if data.strip())
        yield from (message for text in texts for message in _parsed(text))
    else:
        yield from _parsed(reply.read())


def _parsed(text: bytes) -> list[Json]:
    try:
        content: Any = from_json(text, allow_inf_nan=False)
    except ValueError:
        raise OutboundError("sent a reply that is not JSON") from None
    messages = content if isinstance(content, list) else [content]
    return [message for message in messages if isinstance(message, dict)]


def _error_code(reply: StreamedReply) -> int | None:
    with suppress(OutboundError):
        match next(_messages(reply), None):
            case {"error": {"code": int(code)}}:
                return code
    return None
