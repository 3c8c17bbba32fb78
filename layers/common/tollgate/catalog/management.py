"""Changing the catalog, so that no model names a provider that is not there."""

from dataclasses import replace

from tollgate.base.errors import Conflict, Invalid
from tollgate.catalog import entries
from tollgate.catalog.models import Model, all_models
from tollgate.catalog.providers import Provider, all_providers
from tollgate.catalog.schemas import ModelChanges, NewModel, NewProvider, ProviderChanges
from tollgate.infra.storage.writes import Write

_MODELS_NAMED = 5


def add_provider(fields: NewProvider) -> Provider:
    provider = Provider.model_validate(dict(fields, name=fields.name or fields.slug))
    return entries.add(all_providers(), provider)


def edit_provider(provider_id: str, changes: ProviderChanges) -> Provider:
    return entries.edit(all_providers(), provider_id, changes.given())


def remove_provider(provider_id: str) -> None:
    if users := all_models().newest(_MODELS_NAMED, listing=provider_id):
        slugs = ", ".join(f"`{model.slug}`" for model in users)
        raise Conflict(
            f"This provider serves models, such as {slugs}. "
            "Take it out of them first, or set its `is_active` to false."
        )
    entries.remove(all_providers(), provider_id)


def add_model(fields: NewModel) -> Model:
    model = Model.model_validate(dict(fields, name=fields.name or fields.slug))
    return entries.add(all_models(), model, *_providers_exist(model))


def edit_model(model_id: str, changes: ModelChanges) -> Model:
    return entries.edit(all_models(), model_id, changes.given(), _providers_exist)


def remove_model(model_id: str) -> None:
    entries.remove(all_models(), model_id)


def unknown_provider(param: str) -> Invalid:
    return Invalid(param, f"`{param}` names no provider. GET /v1/admin/providers lists them.")


def _providers_exist(model: Model) -> list[Write]:
    # A transaction may name an item only once.
    positions = {config.provider_id: at for at, config in enumerate(model.provider_configs)}
    return [
        replace(
            all_providers().still_exists(provider_id),
            otherwise=unknown_provider(f"provider_configs[{at}].provider_id"),
        )
        for provider_id, at in positions.items()
    ]
