"""How keys are stored: a record in their platform, and a pointer to it under their hash."""

from collections.abc import Callable
from typing import Any

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.identity.access.context import AuthContext, KeyType
from tollgate.identity.keys import format as key_format
from tollgate.identity.tenants.rate_limits import PublicKeyLimits
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import Write

_POINTER = "key"
_OWNER_FIELDS = ("end_user_id", "user_id", "group_id")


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
    owner = {name: getattr(key, name) for name in _OWNER_FIELDS if getattr(key, name)}
    target = {"store": store.platform_id, "id": key.id, "type": key.type, **owner}
    return Store.shared().put(*pointer_address(key), target, condition=IS_NEW)


def pointer_address(key: ApiKey) -> tuple[str, str]:
    """Where in the shared store the key's hash is."""
    return _partition(key.key_hash), _POINTER


def first_holder(key_hash: str) -> AuthContext | None:
    """Where the key's record is, and whose it was at first. Only the record decides anything."""
    pointer = Store.shared().get(_partition(key_hash), _POINTER)
    if pointer is None:
        return None
    # The first release's pointers say only where the record is.
    is_shared = Store(pointer["store"]) == Store.shared()
    return AuthContext(
        key_type="admin" if is_shared else pointer.get("type", "platform"),
        platform_id=None if is_shared else pointer["store"],
        key_id=pointer["id"],
        end_user_id=pointer.get("end_user_id"),
        user_id=pointer.get("user_id"),
        group_id=pointer.get("group_id"),
    )


def cached_key(
    key_hash: str, locate: Callable[[str], AuthContext | None] = first_holder
) -> Cached[ApiKey | None]:
    def load() -> ApiKey | None:
        holder = locate(key_hash)
        return api_keys(holder.store).find(str(holder.key_id)) if holder else None

    return Cached(_cache_name(key_hash), ApiKey | None, load)


def _partition(key_hash: str) -> str:
    return f"key_hashes#{key_hash}"


def _cache_name(key_hash: str) -> str:
    return Store.shared().scoped(_partition(key_hash))
