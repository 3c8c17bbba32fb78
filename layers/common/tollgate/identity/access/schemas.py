"""Roles, groups and users on the wire."""

from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field, StringConstraints, WithJsonSchema

from tollgate.base.clock import Timestamp
from tollgate.base.ids import Uuid
from tollgate.identity.access.permissions import PLATFORM_PERMISSIONS, matching
from tollgate.identity.access.principals import Group, Role, User, existing, groups, roles
from tollgate.infra.api_io.models import Changes, ExternalId, Input, Name, View
from tollgate.infra.storage.store import Store


def _expand(names: tuple[str, ...]) -> tuple[str, ...]:
    """`*` and `resource.*` stand for the permissions there are today."""
    expanded: set[str] = set()
    for name in names:
        resource, _, action = ("*.*" if name == "*" else name).partition(".")
        if not (found := matching(resource, action)):
            known = ", ".join(sorted(matching(resource, "*") or PLATFORM_PERMISSIONS))
            raise ValueError(f"unknown permission `{name}`: use one of {known}")
        expanded |= found
    return tuple(sorted(expanded))


_Permission = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=100),
    WithJsonSchema({"type": "string", "examples": sorted(PLATFORM_PERMISSIONS)}),
]
_Permissions = Annotated[tuple[_Permission, ...], Field(max_length=100), AfterValidator(_expand)]
_Ids = Annotated[
    tuple[Uuid, ...], Field(max_length=50), AfterValidator(lambda ids: tuple(dict.fromkeys(ids)))
]


class NewRole(Input):
    name: Name
    permissions: _Permissions


class RoleChanges(Changes):
    name: Name | None = None
    permissions: _Permissions | None = None


class NewGroup(Input):
    name: Name
    role_ids: _Ids = ()


class GroupChanges(Changes):
    name: Name | None = None
    role_ids: _Ids | None = None


class NewUser(Input):
    name: Name
    external_id: ExternalId | None = Field(None, description="The `sub` of this user's JWTs.")
    role_ids: _Ids = ()
    group_ids: _Ids = ()
    is_active: bool = True


class UserChanges(Changes):
    nullable: ClassVar = frozenset({"external_id"})

    name: Name | None = None
    external_id: ExternalId | None = None
    role_ids: _Ids | None = None
    group_ids: _Ids | None = None
    is_active: bool | None = None


class _DirectoryView(View):
    id: str
    platform_id: str
    name: str
    created_at: Timestamp
    updated_at: Timestamp


class RoleView(_DirectoryView):
    permissions: list[str]
    built_in: bool


class GroupView(_DirectoryView):
    role_ids: list[str]
    built_in: bool


class UserView(_DirectoryView):
    external_id: str | None
    role_ids: list[str]
    group_ids: list[str]
    is_active: bool


def show_role(store: Store, role: Role) -> RoleView:
    return RoleView.of(role, platform_id=store.platform_id, permissions=sorted(role.held))


def show_group(store: Store, group: Group) -> GroupView:
    role_ids = [role.id for role in existing(roles(store), group.role_ids)]
    return GroupView.of(group, platform_id=store.platform_id, role_ids=role_ids)


def show_user(store: Store, user: User) -> UserView:
    return UserView.of(
        user,
        platform_id=store.platform_id,
        role_ids=[role.id for role in existing(roles(store), user.role_ids)],
        group_ids=[group.id for group in existing(groups(store), user.group_ids)],
    )
