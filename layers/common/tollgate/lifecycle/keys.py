"""Creating, changing and rotating a platform's keys. No key gets a right that its maker lacks."""

from datetime import timedelta

from tollgate.base import clock
from tollgate.base.errors import Conflict, Invalid
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.principals import groups, users
from tollgate.identity.keys.lifecycle import key_creation, reminders, revoked
from tollgate.identity.keys.records import ApiKey, api_keys, draft_key
from tollgate.identity.keys.schemas import IssuedKey, KeyChanges, NewKey, issued
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write, commit
from tollgate.lifecycle.key_limits import (
    own_expiry,
    require_no_longer_life,
    require_no_wider,
    rights_of,
)
from tollgate.lifecycle.key_reach import require_listed_things

# The fields that only one type of key has.
_ONLY_FOR = {
    "end_user_id": "end_user",
    "user_id": "platform",
    "group_id": "platform",
    "agent_ids": "public",
    "collection_ids": "public",
    "allowed_origins": "public",
    "rate_limits": "public",
}
_INHERITED = ("name", "scopes", "expires_at", *_ONLY_FOR)


def create_key(auth: AuthContext, wanted: NewKey) -> IssuedKey:
    key_type = wanted.type or ("end_user" if wanted.end_user_id else "platform")
    fields = {name: getattr(wanted, name) for name in _INHERITED} | {"expires_at": wanted.expiry()}
    if not (wanted.expires_at or wanted.duration):
        fields["expires_at"] = own_expiry(auth)
    if key_type == "platform" and not (wanted.user_id or wanted.group_id):
        fields |= {"user_id": auth.user_id, "group_id": auth.group_id}
    key, raw_key = draft_key(auth.platform_id, key_type, **fields)
    _require_grantable(auth, None, key)
    commit(*_creation(auth.store, key))
    return issued(key, raw_key)


def update_key(auth: AuthContext, key_id: str, changes: KeyChanges) -> ApiKey:
    given = changes.given()
    if changes.user_id or changes.group_id:
        given = {"user_id": None, "group_id": None} | given

    def change(old: ApiKey) -> ApiKey:
        require_no_wider(auth, old)
        new = old.changed(**given)
        # Renaming a key or switching it off gives nothing to anyone.
        if new != old.changed(name=new.name, is_active=old.is_active and new.is_active):
            if old.revoked_at:
                raise Conflict("This key has been revoked for good. Create a new one.")
            if old.replaced_by and new.expires_at != old.expires_at:
                raise Conflict("This key has been rotated, so its end cannot be moved.")
            _require_grantable(auth, old, new)
        return new

    return api_keys(auth.store).update(
        key_id, change, lambda old, new: reminders(auth.store, old, new)
    )


def rotate_key(auth: AuthContext, key_id: str, grace_seconds: int) -> IssuedKey:
    successors: list[tuple[ApiKey, str]] = []

    def retire(old: ApiKey) -> ApiKey:
        require_no_wider(auth, old)
        if not old.is_active or old.has_expired or old.replaced_by:
            raise Conflict("Only an active key that has not been rotated yet can be rotated.")
        inherited = {name: getattr(old, name) for name in _INHERITED}
        successors.append(draft_key(old.platform_id, old.type, **inherited))
        successor = successors[-1][0]
        _require_grantable(auth, old, successor)
        if not grace_seconds:
            return revoked(old).changed(replaced_by=successor.id)
        end = clock.now() + timedelta(seconds=grace_seconds)
        return old.changed(replaced_by=successor.id, expires_at=min(end, old.expires_at or end))

    def with_successor(old: ApiKey, new: ApiKey) -> list[Write]:
        return [*reminders(auth.store, old, new), *_creation(auth.store, successors[-1][0])]

    api_keys(auth.store).update(key_id, retire, with_successor)
    return issued(*successors[-1])


def _creation(store: Store, key: ApiKey) -> list[Write]:
    owner_remains = [end_users(store).still_exists(key.end_user_id)] if key.end_user_id else []
    return [*key_creation(store, key), *owner_remains]


def _require_grantable(auth: AuthContext, old: ApiKey | None, key: ApiKey) -> None:
    for field, key_type in _ONLY_FOR.items():
        if getattr(key, field) and key.type != key_type:
            raise Invalid(field, f"`{field}` is only for keys of type `{key_type}`.")
    if key.type == "end_user" and not key.end_user_id:
        raise Invalid("end_user_id", "`end_user_id` is required for an end-user key.")
    if key.type == "platform" and not (key.user_id or key.group_id):
        raise Invalid("user_id", "A platform key needs a `user_id` or a `group_id`.")
    if key.user_id and key.group_id:
        raise Invalid("group_id", "A key is bound to `user_id` or to `group_id`, never both.")
    if key.user_id:
        users(auth.store).get(key.user_id)
    if key.group_id:
        groups(auth.store).get(key.group_id)
    auth.rights.require_all_of(rights_of(auth.store, key))
    require_no_longer_life(auth, old if old and old.id == key.id else None, key)
    require_listed_things(auth.store, old, key)
