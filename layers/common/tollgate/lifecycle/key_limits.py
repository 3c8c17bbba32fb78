"""What a key may do to another key: nothing to a wider one, and never give it a longer life."""

from datetime import datetime

from tollgate.base import clock
from tollgate.base.errors import Forbidden
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import ROLE_OF_KEY_TYPE
from tollgate.identity.access.principals import groups, held_through, users
from tollgate.identity.access.rights import Rights
from tollgate.identity.keys.records import ApiKey, api_keys
from tollgate.infra.storage.store import Store


def rights_of(store: Store, key: ApiKey) -> Rights:
    """Also for a user who is switched off, since they may be switched on again."""
    held = ROLE_OF_KEY_TYPE.get(key.type, frozenset())
    if key.user_id and (user := users(store).find(key.user_id)):
        held = held_through(store, user.role_ids, user.group_ids)
    elif key.group_id and (group := groups(store).find(key.group_id)):
        held = held_through(store, group.role_ids)
    return Rights.of(held, key.scopes)


def require_no_wider(auth: AuthContext, key: ApiKey) -> None:
    """End-user and public keys manage nothing, so whoever manages keys may stop them."""
    if key.type != "platform":
        return
    if permission := auth.rights.first_lacking(rights_of(auth.store, key)):
        lack = auth.rights.refusal(permission)
        raise Forbidden(
            lack.code, f"No key changes, rotates or revokes a key wider than itself. {lack.message}"
        )


def own_expiry(auth: AuthContext) -> datetime | None:
    """None for a JWT too: it stands for a user, who does not end with it."""
    return api_keys(auth.store).get(auth.key_id).expires_at if auth.key_id else None


def require_no_longer_life(auth: AuthContext, old: ApiKey | None, new: ApiKey) -> None:
    """`old` is the same key before a change. Bringing its end forward is always allowed."""
    if old and not _outlives(new.expires_at, old.expires_at):
        return
    end = own_expiry(auth)
    if end and _outlives(new.expires_at, end):
        raise Forbidden(
            "permission_denied",
            f"This key expires at {clock.iso(end)}, so its `api_keys.write` cannot give any key a "
            "longer life. Ask for that time or an earlier one, or use a key that lives longer.",
            param="expires_at",
        )


def _outlives(end: datetime | None, other: datetime | None) -> bool:
    return other is not None and (end is None or end > other)
