"""Storing, changing and deleting a platform's provider keys."""

from typing import Any

from tollgate.base.errors import Conflict, Invalid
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
# Of a shorter key, four characters would give away too much.
_SHORTEST_HINTED = 16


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
        name=fields.name,
        **_access(store, key_id, fields.provider_id, fields),
    )
    return keys.create(key, *(_promotion(store, key) if fields.is_default else []))


def edit_key(store: Store, key_id: str, changes: LlmConfigChanges) -> ProviderKey:
    keys = provider_keys(store)
    fields = changes.model_dump(include={"name", "is_active"}, exclude_unset=True)
    if changes.api_key or changes.role_arn:
        fields |= _access(store, key_id, keys.get(key_id).provider_id, changes)

    def set_default(_old: ProviderKey, key: ProviderKey) -> list[Write]:
        if changes.is_default is None:
            return []
        return _promotion(store, key) if changes.is_default else _demotion(store, key)

    return keys.update(key_id, lambda key: key.changed(**fields), set_default)


def remove_key(store: Store, key_id: str) -> None:
    provider_keys(store).delete(key_id, lambda key: _demotion(store, key))


def _access(
    store: Store, key_id: str, provider_id: str, given: NewLlmConfig | LlmConfigChanges
) -> dict[str, Any]:
    """A key replaces a role, and a role a key."""
    if given.api_key and given.role_arn:
        raise Invalid("role_arn", "Give `api_key` or `role_arn`, not both.")
    if given.api_key:
        last_four = given.api_key[-4:] if len(given.api_key) >= _SHORTEST_HINTED else None
        secret = vault.seal(store, key_id, given.api_key)
        return {"secret": secret, "last_four": last_four, "role_arn": None}
    if not given.role_arn:
        raise Invalid("api_key", "`api_key` is required, or `role_arn` for a Bedrock provider.")
    provider = all_providers().find(provider_id)
    if provider is None or provider.protocol != "bedrock":
        raise Invalid("role_arn", "Only a Bedrock provider takes `role_arn`. Give `api_key`.")
    return {"secret": None, "last_four": None, "role_arn": given.role_arn}


def _promotion(store: Store, key: ProviderKey) -> list[Write]:
    return [store.put(DEFAULTS, key.provider_id, {"id": key.id})]


def _demotion(store: Store, key: ProviderKey) -> list[Write]:
    if key.id not in default_ids(store):
        return []
    return [store.delete(DEFAULTS, key.provider_id, condition="#id = :id", values={"id": key.id})]
