"""The terms on which an end user calls models: their own, or else their plan's."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from tollgate.base.errors import Forbidden
from tollgate.identity.access.qualifiers import any_matches
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.identity.tenants.plans import Plan, PlanBudget, cached_plans
from tollgate.identity.tenants.platforms import Platform, cached_platform
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.cache.entries import Cached, load_all
from tollgate.infra.storage.store import Store
from tollgate.metering.limits.overrides import cached_override, resolve_limits


@dataclass(frozen=True)
class Terms:
    """`Terms()` are those of a call that is made for no end user."""

    # Also None for one who has just been deleted.
    end_user: EndUser | None = None
    plan: Plan | None = None
    rate_limits: RateLimits | None = None

    @property
    def budget(self) -> PlanBudget | None:
        """The plan's. A budget of the end user's own overrides it."""
        return self.plan.budget if self.plan else None

    @property
    def markup_percent(self) -> Decimal:
        return self.plan.markup_percent if self.plan else Decimal(0)

    @property
    def alert_percents(self) -> tuple[int, ...]:
        return self.plan.alert_percents if self.plan else ()

    @property
    def models(self) -> tuple[str, ...] | None:
        if self.end_user and self.end_user.models is not None:
            return self.end_user.models
        return self.plan.models if self.plan else None

    def allows(self, slug: str) -> bool:
        return self.models is None or any_matches(self.models, slug)

    def require_model(self, slug: str) -> None:
        if not self.allows(slug):
            raise Forbidden(
                "permission_denied",
                f"This end user lacks `models.use` for `{slug[:200]}`: it is not among their "
                "`models`, or their plan's. GET /v1/models lists those that they can use.",
                param="model",
            )


class CachedTerms:
    """Reads nothing until asked, so that `entries` can be prefetched together with others.

    Pass in the platform's entry if the caller reads it too, to read it once.
    """

    def __init__(
        self, store: Store, end_user_id: str | None, platform: Cached[Platform | None] | None = None
    ) -> None:
        self.entries: list[Cached[Any]] = []
        if end_user_id:
            self.entries = [
                end_users(store).cached(end_user_id),
                cached_plans(store),
                cached_override(store, end_user_id),
                platform or cached_platform(store),
            ]

    @cached_property
    def value(self) -> Terms:
        if not self.entries:
            return Terms()
        load_all(*self.entries)
        end_user, book, override, platform = (entry.value for entry in self.entries)
        plan = book.find(end_user.plan_id) if end_user else None
        return Terms(end_user, plan, resolve_limits(override, plan, platform)[0])
