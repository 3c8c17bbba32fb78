"""Which apps an end user may use, and what they are told about them."""

from typing import Literal

from pydantic import Field

from tollgate.assistants.mcp_apps.apps import McpApp, find_app, mcp_apps
from tollgate.assistants.mcp_apps.connections import ConnectionSlot, ready_apps
from tollgate.base.errors import ApiError, NotFound
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.rules import Access
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.writes import commit

_USE = "mcp.use"
USING_APPS = Access(("end_user",), _USE, narrowed=True)


class StandardServer(View):
    transport: Literal["streamable_http"] = Field(
        "streamable_http", description="The only one that the gateway serves."
    )
    url: str = Field(description="The gateway's endpoint for this app.")
    headers: dict[str, str] = Field(
        description="They hold the credential that this request carried."
    )


class OpenAiServer(View):
    type: Literal["mcp"] = Field("mcp", description="Marks it as an MCP tool of the Responses API.")
    server_label: str = Field(description="The app's slug.")
    server_url: str = Field(description="The gateway's endpoint for this app.")
    authorization: str = Field(description="The credential that this request carried.")


class McpConfig(View):
    standard: dict[str, StandardServer] = Field(description="By the app's slug.")
    openai: list[OpenAiServer] = Field(description="To send as `tools` to /v1/responses.")


class NoSessions(ApiError):
    """How a server without sessions answers a client that would listen to one, or end it."""

    def __init__(self) -> None:
        message = "This MCP server has no session to listen to or end. Use POST."
        super().__init__(405, "method_not_allowed", message, headers={"allow": "POST"})


def end_user_of(auth: AuthContext) -> str:
    if auth.end_user_id is None:
        raise NotFound("end user")
    return auth.end_user_id


def permitted_apps(auth: AuthContext) -> list[McpApp]:
    apps = mcp_apps(auth.store).cached_all().value
    return [app for app in apps if auth.rights.allows(_USE, app.id)]


def permitted_app(auth: AuthContext, slug_or_id: str, *, even_inactive: bool = False) -> McpApp:
    app = find_app(auth.store, slug_or_id)
    if app is None or not (app.is_active or even_inactive):
        raise NotFound(McpApp.noun)
    auth.rights.require(_USE, app.id)
    return app


def disconnect(auth: AuthContext, slug_or_id: str) -> None:
    app = permitted_app(auth, slug_or_id, even_inactive=True)
    slot = ConnectionSlot(auth.store, app, end_user_of(auth))
    if slot.find() is None:
        raise NotFound("connection")
    commit(auth.store.delete(*slot.key))


def disconnect_all(auth: AuthContext) -> None:
    end_user_id = end_user_of(auth)
    apps = (app for app in permitted_apps(auth) if app.oauth)
    auth.store.delete_many(ConnectionSlot(auth.store, app, end_user_id).key for app in apps)


def client_config(auth: AuthContext, base_url: str, credential: str) -> McpConfig:
    apps = ready_apps(auth.store, permitted_apps(auth), end_user_of(auth))
    urls = {app.slug: f"{base_url}/mcp/{app.slug}" for app in apps}
    bearer = f"Bearer {credential}"
    # A JWT does not name its platform.
    platform = {} if auth.key_id else {"Tollgate-Platform": auth.store.platform_id}
    headers = {"Authorization": bearer, **platform}
    return McpConfig(
        standard={slug: StandardServer(url=url, headers=headers) for slug, url in urls.items()},
        openai=[
            OpenAiServer(server_label=slug, server_url=url, authorization=bearer)
            for slug, url in urls.items()
        ],
    )
