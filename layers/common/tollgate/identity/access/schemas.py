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
    name: Name = Field(description="No two roles share one, nor two groups.")
    permissions: _Permissions = Field(
        description="Each `resource.action`. A `*` stands for all that exist today."
    )


class RoleChanges(Changes):
    name: Name | None = Field(None, description="No two roles share one, nor two groups.")
    permissions: _Permissions | None = Field(
        None, description="Each `resource.action`. A `*` stands for all that exist today."
    )


class NewGroup(Input):
    name: Name = Field(description="No two roles share one, nor two groups.")
    role_ids: _Ids = Field((), description="The roles that it holds.")


class GroupChanges(Changes):
    name: Name | None = Field(None, description="No two roles share one, nor two groups.")
    role_ids: _Ids | None = Field(None, description="The roles that it holds.")


class NewUser(Input):
    name: Name = Field(description="What the console shows.")
    external_id: ExternalId | None = Field(None, description="The `sub` of this user's JWTs.")
    role_ids: _Ids = Field((), description="Their roles, besides their groups'.")
    group_ids: _Ids = Field((), description="The groups whose roles they also hold.")
    is_active: bool = Field(True, description="While false, none of their keys or JWTs work.")


class UserChanges(Changes):
    nullable: ClassVar = frozenset({"external_id"})

    name: Name | None = Field(None, description="What the console shows.")
    external_id: ExternalId | None = Field(None, description="The `sub` of this user's JWTs.")
    role_ids: _Ids | None = Field(None, description="Replaces their own roles.")
    group_ids: _Ids | None = Field(None, description="The groups whose roles they also hold.")
    is_active: bool | None = Field(
        None, description="While false, none of their keys or JWTs work."
    )


class _DirectoryView(View):
    id: str = Field(description="What routes and other records name it by.")
    platform_id: str = Field(description="The platform that it belongs to.")
    name: str = Field(description="What the console shows.")
    created_at: Timestamp = Field(description="When it was made.")
    updated_at: Timestamp = Field(description="When one of these fields was last written.")


class RoleView(_DirectoryView):
    permissions: list[str] = Field(description="Each `resource.action`, with no wildcards.")
    built_in: bool = Field(description="If true, it came with the platform and cannot be changed.")


class GroupView(_DirectoryView):
    role_ids: list[str] = Field(description="The roles that it holds.")
    built_in: bool = Field(description="If true, it came with the platform and cannot be changed.")


class UserView(_DirectoryView):
    external_id: str | None = Field(description="The `sub` of this user's JWTs.")
    role_ids: list[str] = Field(description="Their roles, besides their groups'.")
    group_ids: list[str] = Field(description="The groups whose roles they also hold.")
    is_active: bool = Field(description="While false, none of their keys or JWTs work.")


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
