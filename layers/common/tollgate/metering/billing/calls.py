"""What billing is told about a model call, before it and after."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.catalog.models import Model, ProviderConfig
from tollgate.identity.audit.trail import Visit
from tollgate.metering.calls.rows import Try
from tollgate.metering.pricing.prices import Prices
from tollgate.providers.model import Usage

Ending = Literal["success", "error", "cancelled"]


@dataclass(frozen=True, slots=True)
class Call:
    request_id: str
    request_type: str
    model: Model
    body: Json
    # Of every provider that may come to serve it.
    configs: Sequence[ProviderConfig]
    metadata: Json | None = None
    # Of `body`. An embedding is told by its model's kind.
    dialect: Literal["chat", "responses", "messages"] = "chat"
    betas: tuple[str, ...] = ()
    # Asks the provider for its free count of the input. None if it has none.
    count_input: Callable[[], int | None] | None = None
    is_strict: bool = False
    # The output limit may be lowered to fit the money, whatever the platform's setting.
    always_fits: bool = False
    tags: Mapping[str, str] = field(default_factory=dict)
    # With it, the call's row can be the request's audit row too.
    visit: Visit | None = None


@dataclass(frozen=True, slots=True)
class Outcome:
    usage: Usage
    prices: Prices
    provider_id: str
    provider_slug: str
    provider_model_id: str
    estimated: bool = False
    status: Ending = "success"
    error: ApiError | None = None
    attempts: Sequence[Try] = ()
