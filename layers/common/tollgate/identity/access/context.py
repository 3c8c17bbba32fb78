"""The auth context: what the authorizer tells a handler about the caller."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

from pydantic_core import from_json, to_json

from tollgate.identity.access.rights import Rights
from tollgate.infra.storage.store import Store

KeyType = Literal["admin", "platform", "end_user", "public"]

_IDS = ("platform_id", "key_id", "end_user_id", "user_id", "group_id")


@dataclass(frozen=True)
class AuthContext:
    key_type: KeyType
    # None for an admin key.
    platform_id: str | None = None
    # None for a JWT, which counts as a key of the type that its subject would have.
    key_id: str | None = None
    end_user_id: str | None = None
    user_id: str | None = None
    group_id: str | None = None
    scopes: tuple[str, ...] = ()
    # What the principal holds, before scopes narrow it.
    permissions: frozenset[str] = frozenset()

    @property
    def rights(self) -> Rights:
        return Rights.of(self.permissions, self.scopes)

    @cached_property
    def store(self) -> Store:
        return Store(self.platform_id) if self.platform_id else Store.shared()

    def to_strings(self) -> dict[str, str]:
        """API Gateway carries only flat values from an authorizer to a handler."""
        return {
            "key_type": self.key_type,
            "scopes": to_json(self.scopes).decode(),
            "permissions": " ".join(sorted(self.permissions)),
            **{name: getattr(self, name) or "" for name in _IDS},
        }

    @classmethod
    def from_strings(cls, context: Mapping[str, Any]) -> Self:
        return cls(
            key_type=context["key_type"],
            scopes=tuple(from_json(context["scopes"])),
            permissions=frozenset(context.get("permissions", "").split()),
            **{name: context.get(name) or None for name in _IDS},
        )
