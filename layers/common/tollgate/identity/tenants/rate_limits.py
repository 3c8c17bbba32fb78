"""Rate limits, as platforms set them."""

from typing import Annotated

from pydantic import Field

from tollgate.infra.api_io.models import NOT_BOOLEAN, Input

Limit = Annotated[int, Field(ge=1, le=10**12), NOT_BOOLEAN]


class RateLimits(Input):
    rpm_limit: Limit | None = Field(None, description="Requests a minute.")
    tpm_limit: Limit | None = Field(None, description="Tokens a minute.")
    rpd_limit: Limit | None = Field(None, description="Requests a day.")


class PublicKeyLimits(RateLimits):
    """For the whole key. What is left out keeps its default."""

    per_address: RateLimits | None = Field(None, description="For each remote address.")
