"""A model: the name that callers use, and the providers that serve it at their prices."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, StringConstraints

from tollgate.base.ids import Uuid
from tollgate.catalog.entries import Entry
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store

ModelKind = Literal["chat", "embedding"]

_Price = Annotated[float, Field(ge=0, le=1_000_000), NOT_BOOLEAN]
_Priority = Annotated[int, Field(ge=-1_000_000, le=1_000_000), NOT_BOOLEAN]
_AS_INPUT = "The input price, if not set."


class PriceList(Input):
    model_config = ConfigDict(frozen=True)

    input_usd_per_mtok: _Price
    output_usd_per_mtok: _Price
    cache_read_usd_per_mtok: _Price | None = Field(None, description=_AS_INPUT)
    cache_write_usd_per_mtok: _Price | None = Field(None, description=_AS_INPUT)


class LongContext(PriceList):
    """The prices of a whole call whose input is longer than a threshold."""

    above_input_tokens: Annotated[int, Field(ge=1, le=10**9), NOT_BOOLEAN]


class ProviderConfig(PriceList):
    provider_id: Uuid
    provider_model_id: Annotated[
        str, StringConstraints(strip_whitespace=True, max_length=300, pattern=r"^[!-~]+$")
    ] = Field(description="The provider's own name for the model; on Azure, the deployment.")
    priority: _Priority = Field(0, description="The lowest is tried first.")
    is_enabled: bool = True
    long_context: LongContext | None = None

    def prices_at(self, input_tokens: int) -> PriceList:
        long = self.long_context
        return long if long and input_tokens > long.above_input_tokens else self


class Model(Entry):
    kind = "models"
    noun = "model"
    refreshed = frozenset({"slug", "model_kind", "provider_configs"})

    # `kind` in the API. On a record, that name is the partition.
    model_kind: ModelKind = "chat"
    max_output_tokens: int | None = None
    context_window: int | None = None
    max_image_tokens: int | None = None
    provider_configs: tuple[ProviderConfig, ...]

    def listings(self) -> list[str]:
        return [config.provider_id for config in self.provider_configs]


def all_models() -> Repository[Model]:
    """Listed by provider id."""
    return Repository(Store.shared(), Model)
