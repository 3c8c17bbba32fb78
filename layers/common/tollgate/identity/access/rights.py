"""The permission engine: what a principal holds, narrowed by a credential's scopes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from tollgate.base.errors import Forbidden
from tollgate.base.ids import as_uuid
from tollgate.identity.access.qualifiers import EVERYTHING, Qualifier
from tollgate.identity.access.scopes import parse_scope


@dataclass(frozen=True)
class Rights:
    held: frozenset[str]
    # Only held permissions appear here, so scopes cannot add any.
    granted: Mapping[str, Sequence[Qualifier]]

    @staticmethod
    def of(held: Iterable[str], scopes: Iterable[str] = ()) -> "Rights":
        return _narrow(frozenset(held), tuple(scopes))

    def allows(self, permission: str, resource: str | None = None) -> bool:
        """For that resource; with none named, for every resource."""
        qualifiers = self.granted.get(permission, ())
        if resource is None:
            return any(qualifier.includes(EVERYTHING) for qualifier in qualifiers)
        return any(qualifier.matches(resource) for qualifier in qualifiers)

    def reaches_into(self, permission: str, resource: str) -> bool:
        """For that resource, or for something below it."""
        qualifiers = self.granted.get(permission, ())
        return any(qualifier.reaches_into(resource) for qualifier in qualifiers)

    def named_ids(self, permission: str) -> set[str] | None:
        """The ids that the qualifiers allow it for; None if they allow it for every id."""
        # No qualifier can name "*", so only one that covers every id matches it.
        if self.allows(permission, "*"):
            return None
        return {
            record_id
            for qualifier in self.granted.get(permission, ())
            for record_id in map(as_uuid, qualifier.segments)
            if record_id and self.allows(permission, record_id)
        }

    def require(self, permission: str, resource: str | None = None) -> None:
        if not self.allows(permission, resource):
            raise self.refusal(permission, resource)

    def require_some(self, permission: str) -> None:
        """For at least one resource. The caller goes on to check which."""
        if permission not in self.granted:
            raise self.refusal(permission)

    def require_all_of(self, other: "Rights") -> None:
        """Refuse to hand out, in any way, a right that this credential does not have."""
        if permission := self.first_lacking(other):
            refusal = self.refusal(permission)
            raise Forbidden(
                refusal.code, f"Nobody can hand out a right they lack. {refusal.message}"
            )

    def first_lacking(self, other: "Rights") -> str | None:
        """A permission that the other has more widely than this credential, if there is one."""
        if other is self:
            return None
        for permission, wanted in sorted(other.granted.items()):
            own = self.granted.get(permission, ())
            if not all(any(mine.includes(theirs) for mine in own) for theirs in wanted):
                return permission
        return None

    def refusal(self, permission: str, resource: str | None = None) -> Forbidden:
        if permission not in self.held:
            return Forbidden(
                "permission_denied",
                f"This credential lacks the permission `{permission}`. "
                "Use one whose user or group has a role with it.",
            )
        scope = permission.replace(".", ":")
        what = f"`{permission}` for `{resource[:200]}`" if resource else f"`{permission}`"
        if resource is None and permission in self.granted:
            what += " this widely"
        return Forbidden(
            "scope_denied",
            f"This key's scopes do not allow {what}. Use a key with the scope `{scope}`.",
        )


@lru_cache(maxsize=256)
def _narrow(held: frozenset[str], scopes: tuple[str, ...]) -> Rights:
    granted: dict[str, list[Qualifier]] = {}
    for scope in scopes or ("*",):
        permissions, qualifier = parse_scope(scope)
        for permission in permissions & held:
            granted.setdefault(permission, []).append(qualifier)
    return Rights(held, granted)
