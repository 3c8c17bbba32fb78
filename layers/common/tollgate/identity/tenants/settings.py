"""A platform's settings: those the gateway acts on, and any others it wants to keep there."""

import difflib
from typing import Annotated

from pydantic import ConfigDict, Field, StringConstraints

from tollgate.base.types import Json
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input

DEFAULT_AUDIT_RETENTION_DAYS = 90

_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class Oidc(Input):
    issuer: _Text
    audience: _Text
    jwks_url: _Text


class PlatformSettings(Input):
    model_config = ConfigDict(extra="allow", frozen=True)

    default_budget_usd: Annotated[float, Field(ge=1e-9, le=1e9), NOT_BOOLEAN] | None = Field(
        None, description="Each new end user gets a monthly budget of this size."
    )
    default_rate_limits: RateLimits | None = None
    oidc: Oidc | None = None
    audit_retention_days: Annotated[int, Field(ge=1, le=3650), NOT_BOOLEAN] | None = Field(
        None, description="90 if not set."
    )

    @property
    def audit_days(self) -> int:
        return self.audit_retention_days or DEFAULT_AUDIT_RETENTION_DAYS


def misspelt_setting(changes: Json) -> tuple[str, str] | None:
    """A name that is nearly a real setting's, and that setting. Kept as is, it would do nothing."""
    known = list(PlatformSettings.model_fields)
    for name in changes.keys() - known:
        if near := difflib.get_close_matches(name.strip().lower(), known, n=1, cutoff=0.72):
            return name, near[0]
    return None


def merge(current: Json, changes: Json) -> Json:
    """A JSON merge patch (RFC 7396): objects merge, null removes, anything else replaces."""
    merged = dict(current)
    for name, value in changes.items():
        if value is None:
            merged.pop(name, None)
        elif isinstance(value, dict):
            existing = merged.get(name)
            merged[name] = merge(existing if isinstance(existing, dict) else {}, value)
        else:
            merged[name] = value
    return merged
