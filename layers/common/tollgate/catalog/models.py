"""A model: the name that callers use, and the providers that serve it at their prices."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    model_serializer,
    model_validator,
)

from tollgate.base import clock
from tollgate.base.types import Json
from tollgate.catalog.entries import Entry
from tollgate.catalog.providers import ProviderId
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.providers.profiles.override import ProfileOverride

ModelKind = Literal["chat", "embedding"]
# A refresh sets each of these unless the operator has.
LIMITS = ("max_output_tokens", "context_window", "max_image_tokens", "retires_on")

_Price = Annotated[float, Field(ge=0, le=1_000_000), NOT_BOOLEAN]
_Priority = Annotated[int, Field(ge=-1_000_000, le=1_000_000), NOT_BOOLEAN]
_Tier = Annotated[str, StringConstraints(to_lower=True, pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,31}$")]
_Multiplier = Annotated[float, Field(gt=0, le=1_000), NOT_BOOLEAN]
_AS_INPUT = "The input price, if not set."
# The first release refuses a provider config with any other field, and runs on during a deploy.
# So the others are stored beside the configs, under a name that it passes over.
_FIRST_FIELDS = {
    *("provider_id", "provider_model_id", "priority", "is_enabled"),
    *("input_usd_per_mtok", "output_usd_per_mtok", "long_context", "above_input_tokens"),
    *("cache_read_usd_per_mtok", "cache_write_usd_per_mtok"),
}
_LATER_FIELDS = "provider_config_additions"


class PriceList(Input):
    model_config = ConfigDict(frozen=True)

    input_usd_per_mtok: _Price = Field(description="Dollars for a million uncached input tokens.")
    output_usd_per_mtok: _Price = Field(
        description="Dollars for a million output tokens, reasoning included."
    )
    cache_read_usd_per_mtok: _Price | None = Field(
        None, description=f"For input read from the provider's prompt cache. {_AS_INPUT}"
    )
    cache_write_usd_per_mtok: _Price | None = Field(
        None, description=f"For input written to the provider's prompt cache. {_AS_INPUT}"
    )
    cache_write_1h_usd_per_mtok: _Price | None = Field(
        None, description="For input cached for an hour. Twice the input price, if not set."
    )
    audio_input_usd_per_mtok: _Price | None = Field(
        None, description=f"For the tokens of audio that the model hears. {_AS_INPUT}"
    )
    audio_output_usd_per_mtok: _Price | None = Field(
        None, description="For the tokens of audio that it speaks. The output price, if not set."
    )


class LongContext(PriceList):
    """The prices of a whole call whose input is longer than a threshold."""

    above_input_tokens: Annotated[int, Field(ge=1, le=10**9), NOT_BOOLEAN] = Field(
        description="The longest input that still has the ordinary prices."
    )


class Tariff(PriceList):
    """All that a provider charges for a model at one time."""

    long_context: LongContext | None = Field(
        None, description="Other prices for the whole of a call with a long input."
    )
    usd_per_search: _Price | None = Field(
        None, description="For one web search. Without it, the provider's search tool is left out."
    )
    service_tiers: dict[_Tier, _Multiplier] = Field(
        default_factory=dict,
        max_length=20,
        description="What token prices are multiplied by on each tier. `fast` also prices "
        "Anthropic's `speed`, and a region such as `us` its `inference_geo`.",
        examples=[{"flex": 0.5, "priority": 2}],
    )

    def prices_at(self, input_tokens: int) -> PriceList:
        long = self.long_context
        return long if long and input_tokens > long.above_input_tokens else self


class PriceChange(Tariff):
    """Prices that replace all earlier ones on a day."""

    starts_on: date = Field(description="They apply from the start of this day in UTC.")


def _by_day(changes: tuple[PriceChange, ...]) -> tuple[PriceChange, ...]:
    if len({change.starts_on for change in changes}) < len(changes):
        raise ValueError("has two changes on the same day")
    return tuple(sorted(changes, key=lambda change: change.starts_on))


class ProviderConfig(Tariff):
    provider_id: ProviderId = Field(
        description="The provider that serves the model at these prices. Give its id or its slug."
    )
    provider_model_id: Annotated[
        str, StringConstraints(strip_whitespace=True, max_length=300, pattern=r"^[!-~]+$")
    ] = Field(description="The provider's own name for the model; on Azure, the deployment.")
    priority: _Priority = Field(0, description="The lowest is tried first.")
    is_enabled: bool = Field(True, description="False keeps the prices, and sends no call here.")
    price_changes: Annotated[tuple[PriceChange, ...], AfterValidator(_by_day)] = Field(
        (), max_length=10, description="Prices that take over by themselves on later days."
    )
    profile: ProfileOverride | None = Field(
        None, description="Corrects what the gateway assumes that this model accepts here."
    )

    def on(self, day: date) -> Tariff:
        begun = (change for change in reversed(self.price_changes) if change.starts_on <= day)
        return next(begun, self)

    def __hash__(self) -> int:
        """Pydantic's own would fail on `service_tiers`, which is a dict."""
        return hash((self.provider_id, self.provider_model_id))


class Model(Entry):
    kind = "models"
    noun = "model"
    refreshed = frozenset({"slug", "model_kind", "provider_configs"})

    # `kind` in the API. On a record, that name is the partition.
    model_kind: ModelKind = "chat"
    max_output_tokens: int | None = None
    context_window: int | None = None
    max_image_tokens: int | None = None
    retires_on: date | None = None
    provider_configs: tuple[ProviderConfig, ...]
    loaded_limits: dict[str, int | str | None] = Field(default_factory=dict)

    @model_serializer(mode="wrap", when_used="json")
    def _stored_apart(self, dump: SerializerFunctionWrapHandler) -> Json:
        stored: Json = dump(self)
        if "provider_configs" in stored:
            stored[_LATER_FIELDS] = list(map(_take_later_fields, stored["provider_configs"]))
        return stored

    @model_validator(mode="before")
    @classmethod
    def _put_together(cls, stored: Any) -> Any:
        if not (isinstance(stored, dict) and _LATER_FIELDS in stored):
            return stored
        configs = map(_joined, stored["provider_configs"], stored[_LATER_FIELDS])
        return stored | {"provider_configs": list(configs)}

    def refreshed_values(self) -> dict[str, object]:
        """A refresh keeps the operator's profiles, so setting one leaves the prices following."""
        plain = [config.model_copy(update={"profile": None}) for config in self.provider_configs]
        return super().refreshed_values() | {"provider_configs": plain}

    def as_loaded(self, names: Iterable[str]) -> Self:
        written = self.model_dump(mode="json", include=set(LIMITS).intersection(names))
        return self.changed(loaded_limits=self.loaded_limits | written)

    @property
    def is_retired(self) -> bool:
        return self.retires_on is not None and self.retires_on <= clock.now().date()

    def listings(self) -> list[str]:
        return [config.provider_id for config in self.provider_configs]


def _take_later_fields(prices: Json) -> Json:
    later = {name: prices.pop(name) for name in list(prices) if name not in _FIRST_FIELDS}
    if prices.get("long_context"):
        later["long_context"] = _take_later_fields(prices["long_context"])
    return {name: value for name, value in later.items() if value not in (None, [], {})}


def _joined(first: Json, later: Json) -> Json:
    if "long_context" in later:
        later = later | {"long_context": first["long_context"] | later["long_context"]}
    return first | later


def all_models() -> Repository[Model]:
    """Listed by provider id."""
    return Repository(Store.shared(), Model)
