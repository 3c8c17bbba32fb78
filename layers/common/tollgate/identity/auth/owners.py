"""The last step for keys and tokens alike: is the owner still there, and what do they hold?"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import ROLE_OF_KEY_TYPE
from tollgate.identity.access.principals import Group, Role, User
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.tenants.end_users import EndUser
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.cache.entries import Cached, load_all
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store

R = TypeVar("R", bound=Record)

# A record's type and id.
Address = tuple[type[Record], str]


class Owners:
    """One request's view of a platform's principals. Each is read at most once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._platform = cached_platform(store)
        self._entries: dict[Address, Cached[Any]] = {}
        # What the answers so far have depended on.
        self.consulted: list[Address] = []

    def expect(
        self, caller: AuthContext, *also: Cached[Any], likely: Iterable[Address] = ()
    ) -> None:
        """Fetch the platform, the caller's owners, `also` and `likely`, all at once."""
        entries = map(self._entry, [*_owners_of(caller), *likely])
        load_all(*also, *([self._platform, *entries] if caller.platform_id else []))

    def with_permissions(self, caller: AuthContext) -> AuthContext:
        if caller.key_type == "admin":
            return replace(caller, permissions=ROLE_OF_KEY_TYPE["admin"])
        self.expect(caller)
        platform = self._platform.value
        if not (platform and platform.is_active):
            raise Refusal("its platform has been deactivated or deleted.", caller)
        owners = _owners_of(caller)
        match self._entry(owners[0]).value if owners else None:
            case User(is_active=True) as user:
                held = self._held_through(user.role_ids, user.group_ids)
            case Group() as group:
                held = self._held_through(group.role_ids)
            case EndUser(is_active=True):
                held = ROLE_OF_KEY_TYPE["end_user"]
            case None if caller.key_type == "public":
                held = ROLE_OF_KEY_TYPE["public"]
            case _:
                raise Refusal("its owner has been deactivated or deleted.", caller)
        return replace(caller, permissions=held)

    def _held_through(
        self, role_ids: Iterable[str], group_ids: Iterable[str] = ()
    ) -> frozenset[str]:
        inherited = [role for group in self._existing(Group, group_ids) for role in group.role_ids]
        roles = self._existing(Role, [*role_ids, *inherited])
        return frozenset(permission for role in roles for permission in role.held)

    def _existing(self, record_type: type[R], record_ids: Iterable[str]) -> list[R]:
        addresses: list[Address] = [(record_type, each) for each in dict.fromkeys(record_ids)]
        self.consulted += addresses
        entries = list(map(self._entry, addresses))
        load_all(*entries)
        return [entry.value for entry in entries if entry.value]

    def _entry(self, address: Address) -> Cached[Any]:
        if address not in self._entries:
            record_type, record_id = address
            self._entries[address] = Repository(self._store, record_type).cached(record_id)
        return self._entries[address]


def _owners_of(caller: AuthContext) -> list[Address]:
    named = ((EndUser, caller.end_user_id), (User, caller.user_id), (Group, caller.group_id))
    return [(record_type, record_id) for record_type, record_id in named if record_id]
