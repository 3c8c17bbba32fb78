"""The hook key: one secret a platform, by which its services know our calls."""

from tollgate.infra import vault
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate.infra.tenant_urls.signing import new_secret
from tollgate.infra.vault import Sealed

PARTITION, _CURRENT = "hook_key", "current"


def roll_hook_key(store: Store) -> str:
    # A Standard Webhooks secret. At 50 bytes it also fits in the 72 that bcrypt reads.
    hook_key = new_secret()
    item = vault.seal(store, PARTITION, hook_key).model_dump()
    commit(store.put(PARTITION, _CURRENT, item, invalidates=[store.scoped(PARTITION)]))
    return hook_key


def remove_hook_key(store: Store) -> None:
    commit(store.delete(PARTITION, _CURRENT, invalidates=[store.scoped(PARTITION)]))


def current_hook_key(store: Store) -> str | None:
    def load() -> Sealed | None:
        item = store.get(PARTITION, _CURRENT)
        return Sealed.model_validate(item) if item else None

    sealed = Cached(store.scoped(PARTITION), Sealed | None, load).value
    return vault.unseal(store, PARTITION, sealed) if sealed else None
