"""Real MCP servers, with the official SDK's own OAuth endpoints, and the official client."""

import secrets
import socket
import threading
import time
from collections import Counter

import anyio
import httpx2
import uvicorn
from mcp import Client
from mcp.client.streamable_http import streamable_http_client
from mcp.server.auth import provider as oauth
from mcp.server.auth.middleware.auth_context import get_access_token
from mcp.server.auth.settings import AuthSettings, ClientRegistrationOptions
from mcp.server.mcpserver import Context, MCPServer
from mcp.shared.auth import OAuthClientInformationFull, OAuthToken
from mcp.shared.message import ServerMessageMetadata
from mcp.types import EmptyResult, PingRequest

CLIENT_ID, CLIENT_SECRET = "gateway", "client-secret/with+odd:characters"


class Authority:
    """Consents at once, as `signed_in`. A refresh token works once."""

    def __init__(self):
        self.clients, self.codes, self.access, self.refresh = {}, {}, {}, {}
        self.issued = []
        self.signed_in = "first-account"
        self.lifetime = 3600

    def allow(self, redirect_uri, method="client_secret_post"):
        self.clients[CLIENT_ID] = OAuthClientInformationFull(
            client_id=CLIENT_ID,
            client_secret=CLIENT_SECRET,
            redirect_uris=[redirect_uri],
            token_endpoint_auth_method=method,
            scope="notes",
        )

    async def get_client(self, client_id):
        return self.clients.get(client_id)

    async def register_client(self, client):
        self.clients[client.client_id] = client

    async def authorize(self, client, params):
        code = secrets.token_urlsafe()
        self.codes[code] = oauth.AuthorizationCode(
            **params.model_dump(exclude={"state", "scopes"}),
            code=code,
            scopes=params.scopes or [],
            client_id=client.client_id,
            expires_at=time.time() + 60,
            subject=self.signed_in,
        )
        return oauth.construct_redirect_uri(str(params.redirect_uri), code=code, state=params.state)

    async def load_authorization_code(self, client, code):
        return self.codes.pop(code, None)

    async def exchange_authorization_code(self, client, code):
        return self._issue(code)

    async def load_refresh_token(self, client, token):
        return self.refresh.pop(token, None)

    async def exchange_refresh_token(self, client, token, scopes):
        return self._issue(token)

    async def load_access_token(self, token):
        return self.access.get(token)

    def _issue(self, grant):
        claims = grant.model_dump(include={"client_id", "scopes", "resource", "subject"})
        access, refresh = secrets.token_urlsafe(), secrets.token_urlsafe()
        self.access[access] = oauth.AccessToken(token=access, **claims)
        self.refresh[refresh] = oauth.RefreshToken(token=refresh, **claims)
        self.issued.append((access, refresh))
        return OAuthToken(access_token=access, refresh_token=refresh, expires_in=self.lifetime)


class RealServer:
    """`seen` holds the headers of every request. With `stateless_only` it refuses a handshake."""

    def __init__(self, *, with_oauth=False, stateless_only=False, **transport):
        listener = socket.create_server(("127.0.0.1", 0))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.origin = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.url = f"{self.origin}/mcp"
        self.authority = Authority() if with_oauth else None
        self.seen = []
        self._stateless_only = stateless_only
        self._app = self._tools().streamable_http_app(**transport)
        config = uvicorn.Config(self._record, interface="asgi3", log_config=None, ws="none")
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def close(self):
        self._server.should_exit = True
        self._thread.join()

    async def _record(self, scope, receive, send):
        if scope["type"] == "http":
            headers = {name.decode(): value.decode() for name, value in scope["headers"]}
            self.seen.append({**headers, ":method": scope["method"], ":path": scope["path"]})
            if self._stateless_only and "mcp-protocol-version" not in headers:
                scope["headers"].append((b"mcp-protocol-version", b"2026-07-28"))
        await self._app(scope, receive, send)

    def _tools(self):
        auth = self.authority and AuthSettings(
            issuer_url=self.origin,
            resource_server_url=self.url,
            required_scopes=["notes"],
            validate_token_resource=True,
            client_registration_options=ClientRegistrationOptions(enabled=True),
        )
        server = MCPServer(
            "notes", auth=auth, auth_server_provider=self.authority, log_level="WARNING"
        )
        visits = Counter()

        @server.tool()
        def add(a: int, b: int) -> int:
            """Add two numbers."""
            return a + b

        @server.tool()
        def whoami() -> str:
            return get_access_token().subject

        @server.tool()
        async def visit(context: Context) -> int:
            """Ping the client, and count the calls of this session."""
            on_this_stream = ServerMessageMetadata(related_request_id=context.request_id)
            await context.session.send_request(PingRequest(), EmptyResult, 10, on_this_stream)
            session = context.request_context.request.headers["mcp-session-id"]
            visits[session] += 1
            return visits[session]

        return server


def with_client(url, key, work, mode="auto"):
    """Run `work(client)` with the official client."""

    async def run():
        headers = {"Authorization": f"Bearer {key}"}
        async with (
            httpx2.AsyncClient(headers=headers, timeout=60, verify=False) as http,
            Client(streamable_http_client(url, http_client=http), mode=mode) as client,
        ):
            return await work(client)

    return anyio.run(run)
