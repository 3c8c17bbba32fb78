"""How provider keys are stored.

Which key is a provider's default is one item that names it, not a flag on each key, so no order
of concurrent writes can leave two.
"""

from pydantic import BaseModel

from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import Sealed

# By provider id: the `id` of its default key.
DEFAULTS = "llm_config_defaults"


class ProviderKey(Record):
    kind = "llm_configs"
    noun = "LLM config"

    platform_id: str
    provider_id: str
    secret: Sealed
    is_active: bool = True

    def cache_names(self) -> list[str]:
        return [_ring_name(Store(self.platform_id))]


class KeyRing(BaseModel):
    """A platform's active keys, still sealed, by provider id and in the order they are tried."""

    by_provider: dict[str, list[ProviderKey]]


def provider_keys(store: Store) -> Repository[ProviderKey]:
    return Repository(store, ProviderKey)


def default_ids(store: Store) -> set[str]:
    return {item["id"] for item in store.query(DEFAULTS)}


def cached_ring(store: Store) -> Cached[KeyRing]:
    def load() -> KeyRing:
        defaults = default_ids(store)
        active = (key for key in provider_keys(store).walk() if key.is_active)
        by_provider: dict[str, list[ProviderKey]] = {}
        for key in sorted(active, key=lambda key: (key.id not in defaults, key.id)):
            by_provider.setdefault(key.provider_id, []).append(key)
        return KeyRing(by_provider=by_provider)

    return Cached(_ring_name(store), KeyRing, load)


def _ring_name(store: Store) -> str:
    return store.scoped(f"{ProviderKey.kind}:ring")
