"""What a route demands of its caller."""

from collections.abc import Mapping
from dataclasses import dataclass

from tollgate.base.errors import Forbidden, NotFound
from tollgate.identity.access.context import AuthContext, KeyType
from tollgate.identity.access.permissions import MANAGEMENT, OPERATOR, PLATFORM_PERMISSIONS
from tollgate.identity.access.throttle import admit_management_call

# The permission of the few routes that every key of the right type may call.
IDENTITY_ONLY = "identity"

_KEY_NAMES: Mapping[KeyType, str] = {
    "admin": "an admin key",
    "platform": "a platform key",
    "end_user": "an end-user key",
    "public": "a public key",
}


@dataclass(frozen=True)
class Access:
    """Key types, and the permission. By default the permission must cover every resource.

    `on` names the path parameter that a scope's qualifier is matched against instead.
    `narrowed` admits any qualifier: the handler then checks or filters each resource itself.
    `alternatives` are permissions that do just as well.
    """

    key_types: tuple[KeyType, ...]
    permission: str
    on: str | None = None
    narrowed: bool = False
    alternatives: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        known = PLATFORM_PERMISSIONS | {OPERATOR, IDENTITY_ONLY}
        if unknown := {self.permission, *self.alternatives} - known:
            raise ValueError(f"No such permission: {sorted(unknown)}")

    @property
    def needs_key(self) -> bool:
        return bool(self.key_types)

    @property
    def is_throttled(self) -> bool:
        """Any change to something that exists may be a revocation, which must never wait."""
        may_revoke = self.permission == "hook_key.write" or (
            self.permission.endswith(".write") and (self.on is not None or self.narrowed)
        )
        return self.permission in MANAGEMENT and not may_revoke

    def enforce(self, auth: AuthContext, path_params: Mapping[str, str]) -> None:
        if auth.key_type not in self.key_types:
            wanted = " or ".join(_KEY_NAMES[key_type] for key_type in self.key_types)
            raise Forbidden(
                "wrong_key_type", f"This route takes {wanted}, not {_KEY_NAMES[auth.key_type]}."
            )
        named_platform = path_params.get("platformId", auth.platform_id)
        if auth.key_type != "admin" and named_platform != auth.platform_id:
            raise NotFound("platform")
        if self.is_throttled and auth.key_type == "platform":
            admit_management_call(auth)
        rights = auth.rights
        if self.permission == IDENTITY_ONLY or rights.granted.keys() & set(self.alternatives):
            return
        if self.narrowed:
            rights.require_some(self.permission)
        else:
            rights.require(self.permission, path_params[self.on] if self.on else None)


NO_KEY = Access((), IDENTITY_ONLY)
ADMIN = Access(("admin",), OPERATOR)


def platform(permission: str, *, on: str | None = None, narrowed: bool = False) -> Access:
    """A management route: platform keys only."""
    return Access(("platform",), permission, on, narrowed)
