"""What the operator's routes take and give."""

from datetime import date
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, StringConstraints, WithJsonSchema

from tollgate.base.clock import Timestamp
from tollgate.base.ids import names_an_agent
from tollgate.catalog.entries import FOLLOWS_CATALOG, FollowsCatalog
from tollgate.catalog.models import LIMITS, Model, ModelKind, ProviderConfig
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
    Field(examples=["https://api.openai.com/v1"]),
]
_Timeout = Annotated[float, Field(gt=0, le=290), NOT_BOOLEAN]
_ModelSlug = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=100, pattern=f"^{_SEGMENT}(/{_SEGMENT})*$"),
    AfterValidator(_not_an_agent),
]
_Tokens = Annotated[int, Field(ge=1, le=10_000_000), NOT_BOOLEAN]
_Configs = Annotated[
    tuple[ProviderConfig, ...], Field(min_length=1, max_length=10), AfterValidator(_distinct)
]

_PROVIDER_SLUG = "Its short name, which replies give in the header `tollgate-provider`."
_NAME = "What people see in lists. The slug, if not given."
_PROTOCOL = "The API that the server speaks. Use `openai` for any OpenAI-compatible server."
_BASE_URL = "What the vendor's own SDK takes."
_IS_ACTIVE = "False sends no call to it, from any platform."
_TIMEOUT = "How long to wait for a first chunk, or a whole plain reply."
_RESPONSES_API = "Whether the server has OpenAI's Responses API as well as chat completions."
_MODEL_SLUG = "What callers send as `model`."
_KIND = "Whether it answers conversations or embeds texts."
_MAX_OUTPUT = "The most that it writes in one answer. A higher limit in a call is lowered to this."
_WINDOW = "The most tokens that it reads in one call, and so the most input that a call holds."
_IMAGE_TOKENS = "The most tokens that it makes of one image."
_RETIRES_ON = "The day from which its vendor no longer serves it. It is not listed from then on."
_CONFIGS = "The providers that serve it, each with its prices. A change replaces the whole list."
_CREATED, _UPDATED = "When it was added to the catalog.", "When it was last changed."


class NewProvider(Input):
    slug: Slug = Field(description=_PROVIDER_SLUG)
    name: Name | None = Field(None, description=_NAME)
    protocol: _Protocol = Field(description=_PROTOCOL)
    base_url: _BaseUrl = Field(description=_BASE_URL)
    is_active: bool = Field(True, description=_IS_ACTIVE)
    timeout_seconds: _Timeout | None = Field(None, description=_TIMEOUT)
    responses_api: bool = Field(False, description=_RESPONSES_API)
    follows_catalog: FollowsCatalog = False


class ProviderChanges(Changes):
    nullable = frozenset({"timeout_seconds"})

    slug: Slug | None = Field(None, description=_PROVIDER_SLUG)
    name: Name | None = Field(None, description=_NAME)
    protocol: _Protocol | None = Field(None, description=_PROTOCOL)
    base_url: _BaseUrl | None = Field(None, description=_BASE_URL)
    is_active: bool | None = Field(None, description=_IS_ACTIVE)
    timeout_seconds: _Timeout | None = Field(None, description=_TIMEOUT)
    responses_api: bool | None = Field(None, description=_RESPONSES_API)
    follows_catalog: bool | None = Field(None, description=FOLLOWS_CATALOG)


class ProviderSummary(View):
    id: str = Field(description="What an LLM config or a model gives as `provider_id`.")
    slug: str = Field(description=_PROVIDER_SLUG)
    name: str = Field(description=_NAME)


class ProviderView(ProviderSummary):
    protocol: str = Field(description=_PROTOCOL)
    base_url: str = Field(description=_BASE_URL)
    is_active: bool = Field(description=_IS_ACTIVE)
    timeout_seconds: float | None = Field(description=_TIMEOUT)
    responses_api: bool = Field(description=_RESPONSES_API)
    follows_catalog: FollowsCatalog
    created_at: Timestamp = Field(description=_CREATED)
    updated_at: Timestamp = Field(description=_UPDATED)


class NewModel(Input):
    slug: _ModelSlug = Field(description=_MODEL_SLUG)
    name: Name | None = Field(None, description=_NAME)
    model_kind: ModelKind = Field("chat", alias="kind", description=_KIND)
    max_output_tokens: _Tokens | None = Field(None, description=_MAX_OUTPUT)
    context_window: _Tokens | None = Field(None, description=_WINDOW)
    max_image_tokens: _Tokens | None = Field(None, description=_IMAGE_TOKENS)
    retires_on: date | None = Field(None, description=_RETIRES_ON)
    provider_configs: _Configs = Field(description=_CONFIGS)
    follows_catalog: FollowsCatalog = False


class ModelChanges(Changes):
    nullable = frozenset(LIMITS)

    slug: _ModelSlug | None = Field(None, description=_MODEL_SLUG)
    name: Name | None = Field(None, description=_NAME)
    model_kind: ModelKind | None = Field(None, alias="kind", description=_KIND)
    max_output_tokens: _Tokens | None = Field(None, description=_MAX_OUTPUT)
    context_window: _Tokens | None = Field(None, description=_WINDOW)
    max_image_tokens: _Tokens | None = Field(None, description=_IMAGE_TOKENS)
    retires_on: date | None = Field(None, description=_RETIRES_ON)
    provider_configs: _Configs | None = Field(None, description=_CONFIGS)
    follows_catalog: bool | None = Field(None, description=FOLLOWS_CATALOG)


class ModelView(View):
    id: str = Field(description="Names it in the operator's routes. Callers use the slug.")
    slug: str = Field(description=_MODEL_SLUG)
    name: str = Field(description=_NAME)
    kind: ModelKind = Field(description=_KIND)
    max_output_tokens: int | None = Field(description=_MAX_OUTPUT)
    context_window: int | None = Field(description=_WINDOW)
    max_image_tokens: int | None = Field(description=_IMAGE_TOKENS)
    retires_on: date | None = Field(description=_RETIRES_ON)
    is_retired: bool = Field(description="Whether the day in `retires_on` has come.")
    provider_configs: list[ProviderConfig] = Field(description=_CONFIGS)
    loaded_limits: dict[str, int | str | None] = Field(
        description="The limits as `tollgate catalog` last set them. It leaves alone any that "
        "has since been changed."
    )
    follows_catalog: FollowsCatalog
    created_at: Timestamp = Field(description=_CREATED)
    updated_at: Timestamp = Field(description=_UPDATED)

    @classmethod
    def of(cls, record: BaseModel, **more: Any) -> Self:
        assert isinstance(record, Model)
        return super().of(record, kind=record.model_kind, is_retired=record.is_retired, **more)
