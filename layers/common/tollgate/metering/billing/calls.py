"""What billing is told about a model call, before it and after."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.catalog.models import Model, ProviderConfig
from tollgate.metering.billing.prices import Prices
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
