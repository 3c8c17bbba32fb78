"""Storing, revoking and removing keys. Whether a caller may do so is decided elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from tollgate.base import clock
from tollgate.base.errors import NotFound
from tollgate.base.ids import first_id_at
from tollgate.identity.keys.records import ApiKey, api_keys, pointer_address, pointer_to
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write, commit

# An expired key stays listed this long, so that its owner can see why calls fail, and renew it.
KEPT_AFTER_EXPIRY = timedelta(days=7)

_EXPIRIES = "key_expiries"


def key_creation(store: Store, *keys: ApiKey) -> list[Write]:
    writes = api_keys(store).creation(*keys)
    for key in keys:
        writes += [pointer_to(store, key), *reminders(store, None, key)]
    return writes


def revoked(key: ApiKey) -> ApiKey:
    return key.changed(is_active=False, revoked_at=key.revoked_at or clock.now())


def revoke_key(
    store: Store, key_id: str, check: Callable[[ApiKey], None] = lambda key: None
) -> None:
    """`check` is given the very version that is revoked, and may refuse."""

    def change(key: ApiKey) -> ApiKey:
        check(key)
        return revoked(key)

    api_keys(store).update(key_id, change, lambda old, new: reminders(store, old, new))


def remove_key(store: Store, key_id: str) -> None:
    """Leaves nothing of the key but its audit rows."""
    with suppress(NotFound):
        api_keys(store).delete(key_id, lambda key: shared_removals(store, key))


def shared_removals(store: Store, key: ApiKey) -> list[Write]:
    """The writes that remove what a key has outside its own platform."""
    return [Store.shared().delete(*pointer_address(key)), *reminders(store, key, None)]


def reminders(store: Store, old: ApiKey | None, new: ApiKey | None) -> list[Write]:
    """The writes that keep a key's place in the queue of expiries in step with its record."""
    before, after = _reminder(old), _reminder(new)
    if before == after:
        return []
    shared = Store.shared()
    writes = [shared.delete(_EXPIRIES, before)] if before else []
    if new and after:
        writes.append(shared.put(_EXPIRIES, after, {"store": store.platform_id, "id": new.id}))
    return writes


def remove_expired_keys() -> Iterator[str]:
    """Remove keys one by one, oldest expiry first, for as long as the caller iterates."""
    cutoff = clock.now() - KEPT_AFTER_EXPIRY
    for item in Store.shared().query(_EXPIRIES, between=("0", _position(cutoff)), batch=100):
        _remove_if_due(Store(item["store"]), item["id"], item["sk"])
        yield item["id"]


def _remove_if_due(store: Store, key_id: str, reminder: str) -> None:
    def unless_renewed(key: ApiKey) -> list[Write]:
        # Asked of the very version that is deleted: a renewal can land at any moment.
        if _reminder(key) != reminder:
            raise NotFound("expired key")
        return shared_removals(store, key)

    try:
        api_keys(store).delete(key_id, unless_renewed)
    except NotFound:
        commit(Store.shared().delete(_EXPIRIES, reminder))


def _reminder(key: ApiKey | None) -> str | None:
    """A revoked key stays listed for good, so it needs none."""
    if key is None or key.expires_at is None or key.revoked_at:
        return None
    return f"{_position(key.expires_at)}#{key.id}"


def _position(moment: datetime) -> str:
    return first_id_at(moment)[:13]
