"""From a model's slug to the providers and keys that can serve it, in the order they are tried."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tollgate.base.errors import ApiError, Invalid
from tollgate.catalog.models import Model, ModelKind, ProviderConfig, all_models
from tollgate.catalog.provider_keys.records import KeyRing, ProviderKey, cached_ring
from tollgate.catalog.providers import Provider, all_providers
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import Store
from tollgate.providers.model import Target

_KIND_NAMES = {"chat": "a chat model", "embedding": "an embedding model"}


@dataclass(frozen=True, slots=True)
class Offer:
    """A model at one provider, and the platform's keys for that provider, default first."""

    model: Model
    config: ProviderConfig
    provider: Provider
    keys: Sequence[ProviderKey]

    def target(
        self, api_key: str = "", role_arn: str | None = None, external_id: str | None = None
    ) -> Target:
        """Without credentials, it serves to check a request."""
        return Target(
            protocol=self.provider.protocol,
            base_url=self.provider.base_url,
            api_key=api_key,
            model=self.config.provider_model_id,
            provider_slug=self.provider.slug,
            max_output_tokens=self.model.max_output_tokens,
            slug=self.model.slug,
            responses_api=self.provider.responses_api,
            profile=self.config.profile,
            role_arn=role_arn,
            external_id=external_id,
        )

    def target_with(self, store: Store, key: ProviderKey) -> Target:
        return self.target(**key.credentials(store))


class Router:
    """Reads nothing until asked, so that `entries` can be prefetched together with others."""

    def __init__(self, store: Store, slug: str) -> None:
        self._slug = slug
        self._model = all_models().cached_by("slug", slug)
        self._providers = all_providers().cached_all()
        self._ring = cached_ring(store)
        self.entries: list[Cached[Any]] = [self._model, self._providers, self._ring]

    def offers(self, kind: ModelKind | None = None) -> list[Offer]:
        """At least one."""
        model = self._model.value
        if model is None:
            raise _not_found(f"No such model: `{self._slug[:200]}`.")
        offers = offers_of(model, self._providers.value, self._ring.value)
        if not offers:
            raise _not_found(
                f"This platform has no active provider key (LLM config) that serves `{model.slug}`."
            )
        if kind:
            _require_kind(model, kind, "model")
        return offers


def offers_of(model: Model, providers: Sequence[Provider], ring: KeyRing) -> list[Offer]:
    active = {provider.id: provider for provider in providers if provider.is_active}
    return [
        Offer(model, config, active[config.provider_id], keys)
        for config in sorted(model.provider_configs, key=lambda config: config.priority)
        if config.is_enabled
        and config.provider_id in active
        and (keys := ring.by_provider.get(config.provider_id))
    ]


def require_model(slug: str, kind: ModelKind, param: str) -> Model:
    """For a setting that names a model. The platform need not have a key for it yet."""
    model = all_models().cached_by("slug", slug).value
    if model is None:
        raise Invalid(param, f"`{param}` names no model: `{slug[:200]}`. See GET /v1/models.")
    _require_kind(model, kind, param)
    return model


def _require_kind(model: Model, kind: ModelKind, param: str) -> None:
    if model.model_kind != kind:
        found = _KIND_NAMES[model.model_kind]
        raise Invalid(param, f"`{param}` must be {_KIND_NAMES[kind]}; `{model.slug}` is {found}.")


def _not_found(reason: str) -> ApiError:
    message = f"{reason} GET /v1/models lists those that this key can use."
    return ApiError(404, "model_not_found", message, param="model")
