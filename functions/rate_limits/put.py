from tollgate.base.errors import Invalid
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.metering.limits.overrides import LimitsInForce, set_override
from tollgate.routes import END_USER, Request, platform, route


@route("PUT", f"{END_USER}/rate-limits", platform("rate_limits.write", on="endUserId"))
def handler(request: Request, body: RateLimits) -> LimitsInForce:
    """Give one end user limits of their own. What is left out is unlimited."""
    if not body.model_fields_set:
        # An empty body is more often a slip than a wish to lift every limit.
        raise Invalid(None, "Give `rpm_limit`, `tpm_limit` or `rpd_limit`; null means no limit.")
    set_override(request.store, request.params["endUserId"], body)
    return LimitsInForce.of(body, resolution="explicit")
