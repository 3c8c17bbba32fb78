"""Storing, changing and deleting a platform's provider keys."""

from tollgate.base.errors import Conflict
from tollgate.base.ids import new_id
from tollgate.catalog.management import unknown_provider
from tollgate.catalog.provider_keys.records import DEFAULTS, ProviderKey, default_ids, provider_keys
from tollgate.catalog.provider_keys.schemas import LlmConfigChanges, NewLlmConfig
from tollgate.catalog.providers import all_providers
from tollgate.infra import vault
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

# Every call reads all of a platform's active keys, as one cache entry.
MOST_KEYS = 200


def add_key(store: Store, fields: NewLlmConfig) -> ProviderKey:
    if all_providers().find(fields.provider_id) is None:
        raise unknown_provider("provider_id")
    keys = provider_keys(store)
    if keys.count() >= MOST_KEYS:
        raise Conflict(f"A platform can hold {MOST_KEYS} LLM configs. Delete one first.")
    key_id = new_id()
    key = ProviderKey(
        id=key_id,
        platform_id=store.platform_id,
        provider_id=fields.provider_id,
        secret=vault.seal(store, key_id, fields.api_key),
    )
    return keys.create(key, *(_promotion(store, key) if fields.is_default else []))


def edit_key(store: Store, key_id: str, changes: LlmConfigChanges) -> ProviderKey:
    keys = provider_keys(store)
    fields = changes.model_dump(include={"is_active"}, exclude_unset=True)
    if changes.api_key:
        keys.get(key_id)  # A 404 should not cost a KMS call.
        fields["secret"] = vault.seal(store, key_id, changes.api_key)

    def set_default(_old: ProviderKey, key: ProviderKey) -> list[Write]:
        if changes.is_default is None:
            return []
        return _promotion(store, key) if changes.is_default else _demotion(store, key)

    return keys.update(key_id, lambda key: key.changed(**fields), set_default)


def remove_key(store: Store, key_id: str) -> None:
    provider_keys(store).delete(key_id, lambda key: _demotion(store, key))


def _promotion(store: Store, key: ProviderKey) -> list[Write]:
    return [store.put(DEFAULTS, key.provider_id, {"id": key.id})]


def _demotion(store: Store, key: ProviderKey) -> list[Write]:
    if key.id not in default_ids(store):
        return []
    return [store.delete(DEFAULTS, key.provider_id, condition="#id = :id", values={"id": key.id})]
