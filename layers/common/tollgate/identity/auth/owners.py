"""The last step for keys and tokens alike: is the owner still there, and what do they hold?"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import ROLE_OF_KEY_TYPE
from tollgate.identity.access.principals import Group, User, groups, held_through, users
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.cache.entries import Cached, prefetch

_Owner = Cached[EndUser | None] | Cached[User | None] | Cached[Group | None]


def owner_entries(caller: AuthContext) -> list[Cached[Any]]:
    if caller.key_type == "admin":
        return []
    return [entry for entry in (cached_platform(caller.store), _owner_of(caller)) if entry]


def with_permissions(caller: AuthContext, asked: Iterable[Cached[Any]] = ()) -> AuthContext:
    """`asked` are entries that this request has fetched already, whoever's they are."""
    if caller.key_type == "admin":
        return replace(caller, permissions=ROLE_OF_KEY_TYPE["admin"])
    at_hand = {entry.name: entry for entry in asked}
    platform, *owner = [at_hand.get(entry.name, entry) for entry in owner_entries(caller)]
    prefetch(platform, *owner)
    if not (platform.value and platform.value.is_active):
        raise Refusal("its platform has been deactivated or deleted.", caller)
    match owner[0].value if owner else None:
        case User(is_active=True) as user:
            held = held_through(caller.store, user.role_ids, user.group_ids)
        case Group() as group:
            held = held_through(caller.store, group.role_ids)
        case EndUser(is_active=True):
            held = ROLE_OF_KEY_TYPE["end_user"]
        case None if caller.key_type == "public":
            held = ROLE_OF_KEY_TYPE["public"]
        case _:
            raise Refusal("its owner has been deactivated or deleted.", caller)
    return replace(caller, permissions=held)


def _owner_of(caller: AuthContext) -> _Owner | None:
    if caller.end_user_id:
        return end_users(caller.store).cached(caller.end_user_id)
    if caller.user_id:
        return users(caller.store).cached(caller.user_id)
    return groups(caller.store).cached(caller.group_id) if caller.group_id else None
