"""Learning an MCP server's OAuth settings from its metadata (RFC 9728, 8414 and 7591).

This is done once, when the platform asks, and the endpoints are stored: a server that later
changes its metadata cannot have the client's secret sent elsewhere.
"""

import re
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import TypeVar
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import to_json

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.protocol import POST_HEADERS
from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.infra.tenant_urls.client import fetch, stream
from tollgate.infra.tenant_urls.errors import OutboundError
from tollgate.infra.tenant_urls.urls import OutboundUrl

M = TypeVar("M", bound=BaseModel)

_SECONDS = 20
_MAX_BYTES = 64 * 1024
_JSON = {"accept": "application/json"}
_BASIC, _POST = "client_secret_basic", "client_secret_post"


class _Metadata(BaseModel):
    model_config = ConfigDict(defer_build=True)


class _Resource(_Metadata):
    authorization_servers: list[OutboundUrl] = Field(min_length=1)
    scopes_supported: list[str] | None = None


class _Authority(_Metadata):
    issuer: str
    authorization_endpoint: OutboundUrl
    token_endpoint: OutboundUrl
    registration_endpoint: OutboundUrl | None = None
    token_endpoint_auth_methods_supported: list[str] = Field(default_factory=lambda: [_BASIC])


class _Registration(_Metadata):
    client_id: str
    client_secret: str | None = None
    token_endpoint_auth_method: str | None = None


def discovered_settings(app: McpApp, given: Json, redirect_uri: str, deadline: float) -> Json:
    """The given OAuth settings, with what they leave out filled in."""
    deadline = min(deadline, time.monotonic() + _SECONDS)
    try:
        challenge = _challenge(app.server_url, deadline)
        resource = _first(_Resource, _resource_urls(app.server_url, challenge), deadline)
        # Before the revision of June 2025, a server was its own authorization server.
        issuer = resource.authorization_servers[0] if resource else _parts(app.server_url)[0]
        authority = _first(_Authority, _authority_urls(issuer), deadline)
    except OutboundError as error:
        raise _undiscovered(f"the server {error}") from None
    if authority is None:
        raise _undiscovered("the server publishes no usable metadata")
    if authority.issuer.rstrip("/") != issuer.rstrip("/"):
        raise _undiscovered("the authorization server's metadata names another issuer")
    offered = resource.scopes_supported if resource else None
    methods = authority.token_endpoint_auth_methods_supported
    settings = {
        "issuer": authority.issuer,
        "authorization_url": authority.authorization_endpoint,
        "token_url": authority.token_endpoint,
        "token_auth_method": _BASIC if _BASIC in methods and _POST not in methods else _POST,
        "scopes": challenge.get("scope", "").split() or offered or [],
        **given,
    }
    if "client_id" not in settings:
        settings |= _register(app, authority, settings, redirect_uri, deadline)
    return settings


def _challenge(server_url: str, deadline: float) -> dict[str, str]:
    """The parameters of the `WWW-Authenticate` header that a call without a token gets."""
    ping = to_json({"jsonrpc": "2.0", "id": 1, "method": "ping"})
    with stream("POST", server_url, deadline=deadline, headers=POST_HEADERS, body=ping) as reply:
        header = reply.headers.get("www-authenticate", "")[:4000]
    pairs = re.findall(r'(\w+)=(?:"([^"]*)"|([^\s,]*))', header)
    return {name: quoted or bare for name, quoted, bare in pairs}


def _parts(url: str) -> tuple[str, str]:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}", parts.path.rstrip("/")


def _resource_urls(server_url: str, challenge: dict[str, str]) -> list[str]:
    origin, path = _parts(server_url)
    well_known = f"{origin}/.well-known/oauth-protected-resource"
    return list(filter(None, [challenge.get("resource_metadata"), well_known + path, well_known]))


def _authority_urls(issuer: str) -> list[str]:
    origin, path = _parts(issuer)
    return [
        f"{origin}/.well-known/oauth-authorization-server{path}",
        f"{origin}/.well-known/openid-configuration{path}",
        f"{origin}{path}/.well-known/openid-configuration",
    ]


def _first(model: type[M], urls: Iterable[str], deadline: float) -> M | None:
    for url in dict.fromkeys(urls):
        with stream("GET", url, deadline=deadline, headers=_JSON, max_bytes=_MAX_BYTES) as reply:
            if reply.ok:
                with suppress(ValidationError):
                    return model.model_validate_json(reply.read())
    return None


def _register(
    app: McpApp, authority: _Authority, settings: Json, redirect_uri: str, deadline: float
) -> Json:
    if authority.registration_endpoint is None:
        raise _unregistered("does not register clients on request")
    method = settings["token_auth_method"]
    takes_secret = method in authority.token_endpoint_auth_methods_supported
    wanted = {
        "client_name": app.name,
        "redirect_uris": [redirect_uri],
        "grant_types": ["authorization_code", "refresh_token"],
        "response_types": ["code"],
        "token_endpoint_auth_method": method if takes_secret else "none",
        **({"scope": " ".join(settings["scopes"])} if settings["scopes"] else {}),
    }
    try:
        reply = fetch(
            "POST",
            authority.registration_endpoint,
            deadline=deadline,
            headers={**_JSON, "content-type": "application/json"},
            body=to_json(wanted),
            max_bytes=_MAX_BYTES,
        )
        client = _Registration.model_validate_json(reply.body)
    except OutboundError as error:
        raise _unregistered(str(error)) from None
    except ValidationError:
        raise _unregistered(f"did not register a client (status {reply.status})") from None
    granted = client.token_endpoint_auth_method
    return {
        "client_id": client.client_id,
        "client_secret": client.client_secret,
        "token_auth_method": granted if granted in (_BASIC, _POST) else method,
    }


def _undiscovered(reason: str) -> Invalid:
    return Invalid(
        "oauth",
        f"The OAuth endpoints could not be discovered: {reason}. "
        "Give `oauth.authorization_url` and `oauth.token_url`.",
    )


def _unregistered(reason: str) -> Invalid:
    return Invalid("oauth.client_id", f"The authorization server {reason}. Give `oauth.client_id`.")
