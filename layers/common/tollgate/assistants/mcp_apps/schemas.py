"""What a platform sends to register or change an MCP app."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator
from pydantic_core import Url

from tollgate.assistants.hooks.definitions import Headers
from tollgate.assistants.mcp_apps.apps import ClientAuthentication
from tollgate.base.ids import as_uuid
from tollgate.infra.api_io.models import Changes, Input, Name, Slug
from tollgate.infra.tenant_urls.urls import OutboundUrl

_OUR_HEADERS = {"accept", "mcp-session-id", "mcp-protocol-version", "mcp-method", "mcp-name"}


def _tool_prefix(slug: str) -> str:
    if "__" in slug or slug.endswith("_"):
        raise ValueError("must not hold `__` or end in `_`: tools are named `<slug>__<tool>`")
    if as_uuid(slug):
        raise ValueError("must not be a UUID, which would be taken for an app's id")
    return slug


def _not_ours(headers: dict[str, str]) -> dict[str, str]:
    for name in map(str.lower, headers):
        if name in _OUR_HEADERS:
            raise ValueError(f"cannot set `{name}`, which the gateway sets")
    return headers


def _web_address(text: str) -> str:
    """Only browsers go there, so it may be on localhost."""
    if not text.lower().startswith(("https://", "http://")) or "?" in text or "#" in text:
        raise ValueError("must start with https:// or http://, and have no query or fragment")
    return str(Url(text)).rstrip("/")


def _words(value: object) -> object:
    return value.split() if isinstance(value, str) else value


_Printable = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=8000, pattern=r"^[ -~]+$")
]
_AppSlug = Annotated[Slug, AfterValidator(_tool_prefix)]
_Headers = Annotated[Headers, AfterValidator(_not_ours)]
_Scopes = Annotated[
    list[Annotated[str, StringConstraints(pattern=r"^[!-~]{1,300}$")]], Field(max_length=50)
]
_BaseUrl = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(_web_address)
]


class OAuthSettings(Changes):
    """Without endpoints, they are discovered. Without a client id, a client is registered."""

    nullable = frozenset({"client_secret", "platform_base_url"})

    client_id: _Printable | None = Field(
        None,
        description="As the authorization server knows this app. Left out, a client is registered.",
    )
    client_secret: _Printable | None = Field(
        None, description="Leave it out for a public client. Never shown again."
    )
    authorization_url: OutboundUrl | None = Field(
        None,
        description="Where an end user consents. Left out, it is read from the server's metadata.",
    )
    token_url: OutboundUrl | None = Field(
        None,
        description="Where codes are exchanged for tokens. Goes with `authorization_url`.",
    )
    token_auth_method: ClientAuthentication | None = Field(
        None, description="Whether the client secret is sent in the form or as Basic credentials."
    )
    scopes: (
        Annotated[_Scopes, BeforeValidator(_words, json_schema_input_type=_Scopes | str)] | None
    ) = Field(None, description="What an end user is asked to grant.")
    platform_base_url: _BaseUrl | None = Field(
        None, description="After consent, the browser goes to `<this>/mcp/oauth-callback`."
    )


class _WithOAuth(Input):
    @model_validator(mode="before")
    @classmethod
    def _gather_oauth(cls, given: object) -> object:
        """OAuth settings may also be written beside `slug`: `client_id`, or `oauth_client_id`."""
        if not isinstance(given, dict) or "oauth" in given:
            return given
        rest, settings = dict(given), {}
        for field in OAuthSettings.model_fields:
            if name := next((each for each in (field, f"oauth_{field}") if each in rest), None):
                settings[field] = rest.pop(name)
        return rest | {"oauth": settings} if settings else given


class NewMcpApp(_WithOAuth):
    slug: _AppSlug = Field(
        description="Names its endpoint, `/mcp/<slug>`, and prefixes its tools at `/mcp`."
    )
    name: Name | None = Field(None, description="The slug, if not set.")
    server_url: OutboundUrl = Field(description="The server's streamable HTTP endpoint.")
    is_active: bool = Field(
        True, description="While false, it keeps its connections but serves nothing."
    )
    headers: _Headers | None = Field(None, description="Sent with every call. Never shown again.")
    oauth: OAuthSettings | None = Field(
        None, description="Set where each end user connects an account of their own."
    )

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        if self.headers and self.oauth:
            raise ValueError("Give `headers` or `oauth`, not both")
        return self


class McpAppChanges(_WithOAuth, Changes):
    nullable = frozenset({"headers", "oauth"})

    slug: _AppSlug | None = Field(
        None, description="Names its endpoint, `/mcp/<slug>`, and prefixes its tools at `/mcp`."
    )
    name: Name | None = Field(None, description="Shown to end users beside their connection.")
    server_url: OutboundUrl | None = Field(
        None, description="A new one needs `headers`, or the whole of `oauth`, sent again."
    )
    is_active: bool | None = Field(
        None, description="While false, it keeps its connections but serves nothing."
    )
    headers: _Headers | None = Field(None, description="Replaces all of them.")
    oauth: OAuthSettings | None = Field(None, description="Merges with the stored settings.")
