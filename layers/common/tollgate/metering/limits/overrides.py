"""An end user's own limits, which replace their platform's default ones."""

from typing import Literal

from pydantic import Field

from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.platforms import Platform, cached_platform
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.api_io.models import View
from tollgate.infra.cache.entries import Cached, prefetch
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit

# One item an end user, under their id: `doc` (JSON).
PARTITION = "rate_limits"


class LimitsInForce(View):
    rpm_limit: int | None = None
    tpm_limit: int | None = None
    rpd_limit: int | None = None
    resolution: Literal["explicit", "default", "none"] = Field(
        description="Whether these are the end user's own, the platform's default, or neither."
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


def limits_in_force(store: Store, end_user_id: str) -> LimitsInForce:
    override, platform = cached_override(store, end_user_id), cached_platform(store)
    prefetch(override, platform)
    if override.value:
        return LimitsInForce.of(override.value, resolution="explicit")
    default = default_of(platform.value)
    if default and any(default.model_dump().values()):
        return LimitsInForce.of(default, resolution="default")
    return LimitsInForce(resolution="none")


def _cache_name(store: Store, end_user_id: str) -> str:
    return store.scoped(f"{PARTITION}:{end_user_id}")
