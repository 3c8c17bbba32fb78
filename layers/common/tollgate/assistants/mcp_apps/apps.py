"""An MCP app: a remote MCP server that a platform has registered."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from tollgate.base.clock import Timestamp
from tollgate.base.ids import as_uuid, new_id
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import Sealed

# A platform's apps are cached and walked as one list.
MAX_APPS = 100

ClientAuthentication = Literal["client_secret_post", "client_secret_basic"]


class OAuthClient(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    client_id: str
    sealed_secret: Sealed | None = None
    authorization_url: str
    token_url: str
    token_auth_method: ClientAuthentication = "client_secret_post"
    scopes: list[str] = Field(default_factory=list)
    # Known only if the endpoints were discovered.
    issuer: str | None = None
    platform_base_url: str | None = None


class McpApp(Record):
    kind = "mcp_apps"
    noun = "MCP app"

    slug: str
    name: str
    server_url: str
    is_active: bool = True
    header_names: list[str] = Field(default_factory=list)
    sealed_headers: Sealed | None = None
    oauth: OAuthClient | None = None
    # Tokens, pending consents and sessions count only under the generation they were made in.
    # It changes with anything that decides where they would be sent.
    generation: str = Field(default_factory=new_id)

    def unique_values(self) -> dict[str, str]:
        return {"slug": self.slug}


class OAuthClientView(View):
    client_id: str = Field(description="As the authorization server knows this app.")
    has_client_secret: bool = Field(description="Whether one is stored. It is never shown.")
    authorization_url: str = Field(description="Where an end user consents.")
    token_url: str = Field(description="Where codes and refresh tokens are exchanged.")
    token_auth_method: ClientAuthentication = Field(
        description="Whether the client secret is sent in the form or as Basic credentials."
    )
    scopes: list[str] = Field(description="What an end user is asked to grant.")
    platform_base_url: str | None = Field(
        description="After consent, the browser goes to `<this>/mcp/oauth-callback`."
    )
    redirect_uri: str = Field(description="Register this with the authorization server.")


class McpAppView(View):
    id: str = Field(description="Agents and scopes name it by this.")
    slug: str = Field(
        description="Names its endpoint, `/mcp/<slug>`, and prefixes its tools at `/mcp`."
    )
    name: str = Field(description="Shown to end users beside their connection.")
    server_url: str = Field(description="The server's streamable HTTP endpoint.")
    is_active: bool = Field(description="While false, it keeps its connections but serves nothing.")
    header_names: list[str] = Field(
        description="Of the stored headers, whose values are never shown."
    )
    oauth: OAuthClientView | None = Field(
        description="Set where each end user connects an account of their own."
    )
    created_at: Timestamp = Field(description="When the app was created.")
    updated_at: Timestamp = Field(description="When it was last changed.")


def mcp_apps(store: Store) -> Repository[McpApp]:
    return Repository(store, McpApp)


def find_app(store: Store, slug_or_id: str) -> McpApp | None:
    if app_id := as_uuid(slug_or_id):
        return mcp_apps(store).cached(app_id).value
    return mcp_apps(store).cached_by("slug", slug_or_id.strip().lower()).value


def redirect_uri(base_url: str) -> str:
    return f"{base_url}/oauth/callback"


def show_app(app: McpApp, base_url: str) -> McpAppView:
    oauth = app.oauth and OAuthClientView.of(
        app.oauth,
        has_client_secret=app.oauth.sealed_secret is not None,
        redirect_uri=redirect_uri(base_url),
    )
    return McpAppView.of(app, oauth=oauth)
