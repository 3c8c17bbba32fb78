"""Changing roles, groups and users. No change hands out a right that its maker lacks."""

from collections.abc import Iterable, Mapping
from typing import Any

from tollgate.base.errors import Conflict
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.principals import (
    Group,
    Role,
    User,
    existing,
    groups,
    held_through,
    roles,
    users,
)
from tollgate.identity.access.rights import Rights
from tollgate.infra.storage.records import require_found


def create_role(auth: AuthContext, role: Role) -> Role:
    _require_held(auth, role.held)
    return roles(auth.store).create(role)


def update_role(auth: AuthContext, role_id: str, changes: Mapping[str, Any]) -> Role:
    def change(old: Role) -> Role:
        _refuse_built_in(old)
        new = old.changed(**changes)
        _require_held(auth, new.held - old.held)
        return new

    return roles(auth.store).update(role_id, change)


def delete_role(auth: AuthContext, role_id: str) -> None:
    _refuse_built_in(roles(auth.store).get(role_id))
    roles(auth.store).delete(role_id)


def create_group(auth: AuthContext, group: Group) -> Group:
    _require_grantable(auth, group.role_ids)
    return groups(auth.store).create(group)


def update_group(auth: AuthContext, group_id: str, changes: Mapping[str, Any]) -> Group:
    def change(old: Group) -> Group:
        _refuse_built_in(old)
        new = old.changed(**changes)
        _require_grantable(auth, set(new.role_ids) - set(old.role_ids))
        return new

    return groups(auth.store).update(group_id, change)


def delete_group(auth: AuthContext, group_id: str) -> None:
    _refuse_built_in(groups(auth.store).get(group_id))
    groups(auth.store).delete(group_id)


def create_user(auth: AuthContext, user: User) -> User:
    _require_grantable(auth, user.role_ids, user.group_ids)
    return users(auth.store).create(user)


def update_user(auth: AuthContext, user_id: str, changes: Mapping[str, Any]) -> User:
    def change(old: User) -> User:
        new = old.changed(**changes)
        _require_grantable(
            auth, set(new.role_ids) - set(old.role_ids), set(new.group_ids) - set(old.group_ids)
        )
        # Whoever holds a token for the new external id becomes this user.
        takes_over = new.external_id not in (old.external_id, None)
        if takes_over or (new.is_active and not old.is_active):
            _require_held(auth, held_through(auth.store, new.role_ids, new.group_ids))
        return new

    return users(auth.store).update(user_id, change)


def _require_grantable(
    auth: AuthContext, role_ids: Iterable[str], group_ids: Iterable[str] = ()
) -> None:
    require_found("role_ids", role_ids, existing(roles(auth.store), role_ids))
    require_found("group_ids", group_ids, existing(groups(auth.store), group_ids))
    _require_held(auth, held_through(auth.store, role_ids, group_ids))


def _require_held(auth: AuthContext, permissions: Iterable[str]) -> None:
    auth.rights.require_all_of(Rights.of(permissions))


def _refuse_built_in(record: Role | Group) -> None:
    if record.built_in:
        raise Conflict(f"The built-in {record.noun} `{record.name}` is fixed. Make your own.")
