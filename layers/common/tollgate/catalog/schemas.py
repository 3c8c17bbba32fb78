"""What the operator's routes take and give."""

from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, StringConstraints, WithJsonSchema

from tollgate.base.clock import Timestamp
from tollgate.base.ids import names_an_agent
from tollgate.catalog.entries import FollowsCatalog
from tollgate.catalog.models import ModelKind, ProviderConfig
from tollgate.infra.api_io.models import NOT_BOOLEAN, Changes, Input, Name, Slug, View
from tollgate.providers.adapter import PROTOCOLS

_ENDPOINTS = ("/chat/completions", "/embeddings", "/responses", "/messages")
_SEGMENT = r"[A-Za-z0-9@][A-Za-z0-9@._:+-]*"


def _known_protocol(name: str) -> str:
    if name not in PROTOCOLS:
        raise ValueError(f"must be one of {', '.join(PROTOCOLS)}")
    return name


def _usable_base_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_url = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_url = False
    if not is_url or "#" in url or not all("!" <= character <= "~" for character in url):
        raise ValueError("must be an http or https URL, such as https://api.openai.com/v1")
    if "@" in parts.netloc:
        raise ValueError("must not hold credentials: each platform stores its own key")
    for endpoint in _ENDPOINTS:
        if parts.path.rstrip("/").endswith(endpoint):
            raise ValueError(f"must be the base that the vendor's SDK takes, without {endpoint}")
    return url


def _not_an_agent(slug: str) -> str:
    if names_an_agent(slug):
        raise ValueError("must not be a UUID or start with `agent:`: those name agents")
    return slug


def _distinct(configs: tuple[ProviderConfig, ...]) -> tuple[ProviderConfig, ...]:
    if len({(config.provider_id, config.provider_model_id) for config in configs}) < len(configs):
        raise ValueError("names the same model of the same provider twice")
    return configs


_Protocol = Annotated[
    str,
    StringConstraints(strip_whitespace=True, to_lower=True),
    AfterValidator(_known_protocol),
    WithJsonSchema({"type": "string", "enum": list(PROTOCOLS)}),
]
_BaseUrl = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=500),
    AfterValidator(_usable_base_url),
    Field(description="What the vendor's own SDK takes.", examples=["https://api.openai.com/v1"]),
]
_Timeout = Annotated[
    float,
    Field(gt=0, le=290, description="How long to wait for a first chunk, or a whole plain reply."),
    NOT_BOOLEAN,
]
_ModelSlug = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=100, pattern=f"^{_SEGMENT}(/{_SEGMENT})*$"),
    AfterValidator(_not_an_agent),
]
_Tokens = Annotated[int, Field(ge=1, le=10_000_000), NOT_BOOLEAN]
_ContextWindow = Annotated[_Tokens, Field(description="The input held for a call with a file.")]
_ImageTokens = Annotated[_Tokens, Field(description="The input held for each image.")]
_Configs = Annotated[
    tuple[ProviderConfig, ...], Field(min_length=1, max_length=10), AfterValidator(_distinct)
]


class NewProvider(Input):
    slug: Slug
    name: Name | None = Field(None, description="The slug, if not given.")
    protocol: _Protocol
    base_url: _BaseUrl
    is_active: bool = True
    timeout_seconds: _Timeout | None = None
    follows_catalog: FollowsCatalog = False


class ProviderChanges(Changes):
    nullable = frozenset({"timeout_seconds"})

    slug: Slug | None = None
    name: Name | None = None
    protocol: _Protocol | None = None
    base_url: _BaseUrl | None = None
    is_active: bool | None = None
    timeout_seconds: _Timeout | None = None
    follows_catalog: FollowsCatalog | None = None


class ProviderSummary(View):
    id: str
    slug: str
    name: str


class ProviderView(ProviderSummary):
    protocol: str
    base_url: str
    is_active: bool
    timeout_seconds: float | None
    follows_catalog: FollowsCatalog
    created_at: Timestamp
    updated_at: Timestamp


class NewModel(Input):
    slug: _ModelSlug
    name: Name | None = Field(None, description="The slug, if not given.")
    model_kind: ModelKind = Field("chat", alias="kind")
    max_output_tokens: _Tokens | None = None
    context_window: _ContextWindow | None = None
    max_image_tokens: _ImageTokens | None = None
    provider_configs: _Configs
    follows_catalog: FollowsCatalog = False


class ModelChanges(Changes):
    nullable = frozenset({"max_output_tokens", "context_window", "max_image_tokens"})

    slug: _ModelSlug | None = None
    name: Name | None = None
    model_kind: ModelKind | None = Field(None, alias="kind")
    max_output_tokens: _Tokens | None = None
    context_window: _ContextWindow | None = None
    max_image_tokens: _ImageTokens | None = None
    provider_configs: _Configs | None = Field(None, description="Replaces the whole list.")
    follows_catalog: FollowsCatalog | None = None


class ModelView(View):
    id: str
    slug: str
    name: str
    kind: ModelKind
    max_output_tokens: int | None
    context_window: int | None
    max_image_tokens: int | None
    provider_configs: list[ProviderConfig]
    follows_catalog: FollowsCatalog
    created_at: Timestamp
    updated_at: Timestamp

    @classmethod
    def of(cls, record: BaseModel, **more: Any) -> Self:
        return super().of(record, kind=record.__dict__["model_kind"], **more)
