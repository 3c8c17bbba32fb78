"""Roles hold permissions; users and groups hold roles; a user also has their groups' roles."""

from collections.abc import Iterable
from typing import TypeVar

from tollgate.identity.access.permissions import BUILT_IN_ROLES
from tollgate.infra.cache.entries import prefetch
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store

R = TypeVar("R", bound=Record)

OWNERS = "owners"


class Role(Record):
    kind = "roles"
    noun = "role"

    name: str
    permissions: tuple[str, ...] = ()
    # A built-in role's permissions are in the code, so that it gains those of later releases.
    built_in: bool = False

    @property
    def held(self) -> frozenset[str]:
        return BUILT_IN_ROLES[self.name] if self.built_in else frozenset(self.permissions)

    def unique_values(self) -> dict[str, str]:
        return {"name": self.name}


class Group(Record):
    kind = "groups"
    noun = "group"

    name: str
    role_ids: tuple[str, ...] = ()
    built_in: bool = False

    def unique_values(self) -> dict[str, str]:
        return {"name": self.name}


class User(Record):
    kind = "users"
    noun = "user"

    name: str
    external_id: str | None = None
    role_ids: tuple[str, ...] = ()
    group_ids: tuple[str, ...] = ()
    is_active: bool = True

    def unique_values(self) -> dict[str, str | None]:
        return {"external_id": self.external_id}


def roles(store: Store) -> Repository[Role]:
    return Repository(store, Role)


def groups(store: Store) -> Repository[Group]:
    return Repository(store, Group)


def users(store: Store) -> Repository[User]:
    return Repository(store, User)


def held_through(
    store: Store, role_ids: Iterable[str], group_ids: Iterable[str] = ()
) -> frozenset[str]:
    """Each role and group is cached by itself, so a change to one needs no other invalidated."""
    inherited = [role for group in existing(groups(store), group_ids) for role in group.role_ids]
    found = existing(roles(store), [*role_ids, *inherited])
    return frozenset(permission for role in found for permission in role.held)


def existing(repository: Repository[R], record_ids: Iterable[str]) -> list[R]:
    """A deleted role or group stays in its holders' lists of ids, where it counts for nothing."""
    entries = [repository.cached(record_id) for record_id in dict.fromkeys(record_ids)]
    prefetch(*entries)
    return [entry.value for entry in entries if entry.value]
