"""A platform's settings: those the gateway acts on, and any others it wants to keep there."""

import difflib
import re
from typing import Annotated

from pydantic import ConfigDict, Field, StringConstraints

from tollgate.base.money import NonNegativeUsd
from tollgate.base.types import Json
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input

DEFAULT_AUDIT_RETENTION_DAYS = 90

_PLAN_TERM = re.compile(
    r"(default_?)?(mark_?up|margin|plan|(allowed_?)?models|alert_?percent)(_?percent|_?pct)?s?",
    re.IGNORECASE | re.ASCII,
)
_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class Oidc(Input):
    issuer: _Text = Field(description="What a token's `iss` must be, to the letter.")
    audience: _Text = Field(description="What a token's `aud` must be or include.")
    jwks_url: _Text = Field(description="Where the issuer publishes its signing keys.")
    # Not stored while unset: during a deploy, the functions of the first release refuse the name.
    client_id: _Text | None = Field(
        None,
        description="The public client that the console signs in as, with PKCE. An ID token for "
        "it counts as a key of the user whom it names, so give no other app this client.",
        exclude_if=lambda value: value is None,
    )


class PlatformSettings(Input):
    model_config = ConfigDict(extra="allow", frozen=True)

    default_budget_usd: Annotated[float, Field(ge=1e-9, le=1e9), NOT_BOOLEAN] | None = Field(
        None, description="A monthly budget for each new end user whose plan gives none."
    )
    default_rate_limits: RateLimits | None = Field(
        None, description="For each end user who has none of their own or from a plan."
    )
    fit_output_to_budget: bool | None = Field(
        None, description="Lower an output limit that cannot be paid for, as far as 4,096 tokens."
    )
    wallet_low_balance_usd: NonNegativeUsd | None = Field(
        None,
        description="`wallet.low_balance` is sent when the balance falls to this. If not set, it "
        "is a tenth of the balance after the latest top-up.",
    )
    oidc: Oidc | None = Field(None, description="The identity provider whose JWTs count as keys.")
    audit_retention_days: Annotated[int, Field(ge=1, le=3650), NOT_BOOLEAN] | None = Field(
        None, description="How long audit rows are kept; 90 if not set."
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


def plan_terms_among(changes: Json) -> list[str]:
    """The names that look as if they set what only a plan sets."""
    return sorted(
        name
        for name, value in changes.items()
        if value is not None and _PLAN_TERM.fullmatch(name) is not None
    )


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
