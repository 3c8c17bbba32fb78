"""How keys are stored: a record in their platform, and a pointer to it under their hash."""

from typing import Any

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.identity.access.context import KeyType
from tollgate.identity.keys import format as key_format
from tollgate.identity.tenants.rate_limits import PublicKeyLimits
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import Write

_POINTER = "key"


class ApiKey(Record):
    kind = "api_keys"
    noun = "API key"

    # None for an admin key.
    platform_id: str | None
    type: KeyType
    key_hash: str
    key_prefix: str
    name: str | None = None
    scopes: tuple[str, ...] = ()
    is_active: bool = True
    # Set by DELETE, and never cleared.
    revoked_at: Timestamp | None = None
    expires_at: Timestamp | None = None
    last_used_at: Timestamp | None = None
    end_user_id: str | None = None
    user_id: str | None = None
    group_id: str | None = None
    # The key that a rotation replaced this one with.
    replaced_by: str | None = None
    # What a public key reaches.
    agent_ids: tuple[str, ...] = ()
    collection_ids: tuple[str, ...] = ()
    allowed_origins: tuple[str, ...] = ()
    rate_limits: PublicKeyLimits | None = None

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= clock.now()

    def listings(self) -> list[str]:
        return [self.type, *([self.end_user_id] if self.end_user_id else [])]

    def cache_names(self) -> list[str]:
        return [_cache_name(self.key_hash)]


def api_keys(store: Store) -> Repository[ApiKey]:
    """Listed by type, and by end user id. Admin keys are in the shared store."""
    return Repository(store, ApiKey)


def draft_key(platform_id: str | None, key_type: KeyType, **fields: Any) -> tuple[ApiKey, str]:
    """A new record, not yet stored, and the raw key, which never is."""
    raw_key = key_format.generate(key_type)
    key = ApiKey(
        platform_id=platform_id,
        type=key_type,
        key_hash=key_format.digest(raw_key),
        key_prefix=key_format.redact(raw_key),
        **fields,
    )
    return key, raw_key


def pointer_to(store: Store, key: ApiKey) -> Write:
    target = {"store": store.platform_id, "id": key.id}
    return Store.shared().put(*pointer_address(key), target, condition=IS_NEW)


def pointer_address(key: ApiKey) -> tuple[str, str]:
    """Where in the shared store the key's hash is."""
    return _partition(key.key_hash), _POINTER


def cached_key(key_hash: str) -> Cached[ApiKey | None]:
    def load() -> ApiKey | None:
        pointer = Store.shared().get(_partition(key_hash), _POINTER)
        return api_keys(Store(pointer["store"])).find(pointer["id"]) if pointer else None

    return Cached(_cache_name(key_hash), ApiKey | None, load)


def _partition(key_hash: str) -> str:
    return f"key_hashes#{key_hash}"


def _cache_name(key_hash: str) -> str:
    return Store.shared().scoped(_partition(key_hash))
