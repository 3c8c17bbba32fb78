"""The headers that routes read and send. Routes are named by their handler's module."""

from tollgate.base.types import Json
from tollgate.identity.access.permissions import MANAGEMENT_PATHS
from tollgate.routes import Route

# These call a model, so they are rate limited and charged.
METERED = frozenset(
    {
        "documents.put",
        "inference.chat",
        "inference.embeddings",
        "inference.messages",
        "inference.responses",
        "retrieval.answer",
        "retrieval.query",
    }
)
# Counting is free, but the request is routed, limited and adjusted as a call is.
_ROUTED = METERED | {"inference.count_tokens"}
_IDEMPOTENT = frozenset(
    {"admin_platforms.top_up", "budgets.debit", "budgets.top_up", "budgets.update", "wallet.top_up"}
)
_MCP = frozenset({"mcp_gateway.post_all", "mcp_gateway.post_one"})
_ONLY_FROM = {
    "platforms.update": ("tollgate-warning",),
    "statements.get": ("tollgate-statement-final",),
}


def _header(description: str, *, required: bool = False, **schema: object) -> Json:
    return {"description": description, "required": required, "schema": {"type": "string"} | schema}


_RATE_LIMITS = {
    f"x-ratelimit-{figure}-{unit}": _header(description.format(unit), type=kind)
    for unit in ("requests", "tokens")
    for figure, kind, description in (
        ("limit", "integer", "The tightest limit on {}, if there is one."),
        ("remaining", "integer", "The {} left under that limit."),
        ("reset", "string", "When the count of {} resets, such as `17s` or `6m0s`."),
    )
}
_ABOUT_THE_CALL = {
    "tollgate-provider": _header("The slug of the provider that answered. Not for public keys."),
    "tollgate-cost-usd": _header(
        "What the request cost: for an end user, its price. Not for streams or public keys."
    ),
    "tollgate-adjusted": _header(
        "The request's fields that were dropped or changed to suit the model, comma-separated."
    ),
    "tollgate-max-output-tokens": _header(
        "The output limit, if it was lowered to what the money covers.", type="integer"
    ),
}
REPLY_HEADERS = {
    "x-request-id": _header("Names this request in logs and in the audit trail.", required=True),
    "location": _header("Where the browser goes next.", required=True),
    "allow": _header("The methods that the path takes.", required=True),
    "www-authenticate": _header("`Bearer`."),
    "retry-after": _header("The seconds to wait.", type="integer"),
    "x-should-retry": _header("Sent if waiting will not help.", const="false"),
    "tollgate-idempotent-replay": _header("Sent if the change was made before.", const="true"),
    "tollgate-cache-invalidation": _header(
        "Sent if the change is stored but the cache was not reached. With `failed; stale=N`, "
        "the old value may be used for up to N more seconds."
    ),
    "tollgate-warning": _header("Sent if a setting was stored that has no effect."),
    "tollgate-statement-final": _header("With CSV, whether the month can no longer change."),
    **_ABOUT_THE_CALL,
    **_RATE_LIMITS,
}
_BY_STATUS = {
    302: ("location",),
    401: ("www-authenticate",),
    405: ("allow",),
    429: ("retry-after", "x-should-retry", *_RATE_LIMITS),
    503: ("retry-after",),
}
REQUEST_HEADERS = {
    name: {"name": name, "in": "header", **header}
    for name, header in {
        "Idempotency-Key": _header(
            "Makes the request safe to repeat: the same key changes nothing a second time.",
            minLength=1,
            maxLength=255,
        ),
        "Tollgate-Platform": _header("With a JWT, the id of its platform.", format="uuid"),
        "Tollgate-End-User": _header(
            "With a platform key, the `external_id` of the end user whose call this is."
        ),
        "Tollgate-Tags": _header("Up to 5 labels for the log, as in `feature=search,env=prod`."),
        "Tollgate-Strict": _header("`true` refuses a request that would have to be adjusted."),
        "Mcp-Protocol-Version": _header("The revision of MCP that the client speaks."),
        "Mcp-Method": _header("The body's `method`, in revisions without a handshake."),
        "Mcp-Name": _header("The tool's name, in revisions without a handshake."),
    }.items()
}


def changes_records(route: Route) -> bool:
    return route.method != "GET" and route.path.startswith(MANAGEMENT_PATHS)


def request_headers(route: Route) -> list[Json]:
    name, names = route.function.__module__, []
    if name in _IDEMPOTENT:
        names.append("Idempotency-Key")
    if name in _ROUTED:
        names += ["Tollgate-End-User", "Tollgate-Tags", "Tollgate-Strict"]
    if name in _MCP:
        names += ["Mcp-Protocol-Version", "Mcp-Method", "Mcp-Name"]
    if route.access.needs_key and route.access.key_types != ("admin",):
        names += [] if "{platformId}" in route.path else ["Tollgate-Platform"]
    return [{"$ref": f"#/components/parameters/{name}"} for name in names]


def reply_headers(status: int, route: Route | None = None) -> Json:
    """Without a route, those that any reply with this status may have."""
    names = ["x-request-id", *_BY_STATUS.get(status, ())]
    name = route.function.__module__ if route else ""
    # A call that fails has been counted too, and may have cost something.
    names += _ABOUT_THE_CALL if name in _ROUTED else []
    names += _RATE_LIMITS if name in _ROUTED | _MCP else []
    if route and status < 300:
        names += ["tollgate-idempotent-replay"] if name in _IDEMPOTENT else []
        names += _ONLY_FROM.get(name, ())
        names += ["tollgate-cache-invalidation"] if changes_records(route) else []
    return {name: {"$ref": f"#/components/headers/{name}"} for name in names}
