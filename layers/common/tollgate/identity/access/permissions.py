"""Every permission there is, and the fixed roles made of them."""

from collections.abc import Mapping

_MANAGED = (
    "platforms",
    "end_users",
    "plans",
    "api_keys",
    "llm_configs",
    "roles",
    "groups",
    "users",
    "wallet",
    "budget",
    "rate_limits",
    "webhooks",
    "agents",
    "collections",
    "mcp_apps",
)

# What the scope `inference` stands for.
RUNTIME = frozenset({"models.use", "agents.use", "collections.use", "mcp.use", "me.read"})
MANAGEMENT = frozenset(
    {f"{resource}.{action}" for resource in _MANAGED for action in ("read", "write")}
    | {"audit_logs.read", "logs.read", "usage.read", "hook_key.write"}
)
MANAGEMENT_PATHS = ("/v1/platforms/", "/v1/admin/")
# What a platform's roles can be made of.
PLATFORM_PERMISSIONS = RUNTIME | MANAGEMENT
OPERATOR = "operator.manage"

_READING = frozenset(name for name in MANAGEMENT if name.endswith(".read"))
_BUILDING = frozenset(
    f"{resource}.write"
    for resource in ("end_users", "api_keys", "llm_configs", "agents", "collections", "mcp_apps")
)

BUILT_IN_ROLES: Mapping[str, frozenset[str]] = {
    "owner": PLATFORM_PERMISSIONS,
    "developer": RUNTIME | _READING | _BUILDING,
    "viewer": _READING,
}

# Keys of these types are bound to no user or group, and hold a fixed role instead.
ROLE_OF_KEY_TYPE: Mapping[str, frozenset[str]] = {
    "admin": frozenset({OPERATOR}),
    "end_user": RUNTIME,
    "public": frozenset({"agents.use", "collections.use"}),
}


def matching(resource: str, action: str) -> frozenset[str]:
    """The platform permissions with this resource and action. Either may be `*`."""
    return frozenset(
        name
        for name in PLATFORM_PERMISSIONS
        if resource in ("*", name.partition(".")[0]) and action in ("*", name.partition(".")[2])
    )
