"""An end user's own limits, which replace their plan's and their platform's default ones."""

from typing import Literal

from pydantic import Field

from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.plans import Plan, cached_plans
from tollgate.identity.tenants.platforms import Platform, cached_platform
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.api_io.models import View
from tollgate.infra.cache.entries import Cached, prefetch
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit

# One item an end user, under their id: `doc` (JSON).
PARTITION = "rate_limits"

Resolution = Literal["explicit", "plan", "default", "none"]


class LimitsInForce(View):
    rpm_limit: int | None = Field(None, description="Requests a minute; null is no limit.")
    tpm_limit: int | None = Field(None, description="Tokens a minute; null is no limit.")
    rpd_limit: int | None = Field(None, description="Requests a day; null is no limit.")
    resolution: Resolution = Field(
        description="Whose they are: the end user's own, their plan's, or the platform's default."
    )


def cached_override(store: Store, end_user_id: str) -> Cached[RateLimits | None]:
    def load() -> RateLimits | None:
        item = store.get(PARTITION, end_user_id)
        return RateLimits.model_validate_json(item["doc"]) if item else None

    return Cached(_cache_name(store, end_user_id), RateLimits | None, load)


def set_override(store: Store, end_user_id: str, limits: RateLimits) -> None:
    item, stale = {"doc": limits.model_dump_json()}, [_cache_name(store, end_user_id)]
    commit(
        end_users(store).still_exists(end_user_id),
        store.put(PARTITION, end_user_id, item, invalidates=stale),
    )


def remove_override(store: Store, end_user_id: str) -> None:
    commit(store.delete(PARTITION, end_user_id, invalidates=[_cache_name(store, end_user_id)]))


def default_of(platform: Platform | None) -> RateLimits | None:
    return platform.settings.default_rate_limits if platform else None


def resolve_limits(
    override: RateLimits | None, plan: Plan | None, platform: Platform | None
) -> tuple[RateLimits | None, Resolution]:
    """The nearest set of limits applies whole: what it leaves out is unlimited."""
    if override:
        return override, "explicit"
    if plan and plan.rate_limits:
        return plan.rate_limits, "plan"
    default = default_of(platform)
    if default and any(vars(default).values()):
        return default, "default"
    return None, "none"


def limits_in_force(store: Store, end_user_id: str) -> LimitsInForce:
    override, platform = cached_override(store, end_user_id), cached_platform(store)
    end_user, book = end_users(store).cached(end_user_id), cached_plans(store)
    prefetch(override, platform, end_user, book)
    plan = book.value.find(end_user.value.plan_id) if end_user.value else None
    limits, resolution = resolve_limits(override.value, plan, platform.value)
    return LimitsInForce.of(limits or RateLimits(), resolution=resolution)


def _cache_name(store: Store, end_user_id: str) -> str:
    return store.scoped(f"{PARTITION}:{end_user_id}")
