"""Plans on the wire."""

from decimal import Decimal
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field

from tollgate.base.clock import Timestamp
from tollgate.base.errors import Invalid
from tollgate.base.money import PLAIN_NUMBER, PositiveUsd, to_nano, to_usd
from tollgate.identity.access.scopes import ModelPatterns
from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.plans import Plan, PlanBook, PlanBudget, PlanPeriod
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.api_io.models import NOT_BOOLEAN, Changes, Name, Slug, View
from tollgate.infra.storage.store import Store

_Markup = Annotated[float, Field(strict=True, ge=0, le=10_000), PLAIN_NUMBER]
_Alerts = Annotated[
    tuple[Annotated[int, Field(ge=1, le=100), NOT_BOOLEAN], ...],
    Field(max_length=10),
    AfterValidator(lambda percents: tuple(sorted(set(percents)))),
]

_SLUG = "What end users, imports and statements name it by. It can be changed."
_NAME = "What the console shows."
_BUDGET = "Each member's cap, in price. A member's own budget overrides it. Null is no cap."
_LIMITS = "Each member's, unless they have their own. Null leaves the platform's default in force."
_MODELS = "The slugs that members may call, with the scopes' wildcards. Null allows all."
_MARKUP = "Added to a call's cost to give its price: 30 makes a cost of $1 a price of $1.30."
_ALERTS = "The shares of a member's budget, in percent, at which `budget.threshold` is sent."
_DEFAULT = "Whether new end users who are given no `plan` join it. At most one plan is the default."
_CAP = "What a member may spend in one period."
_PERIOD = "When spending starts again from zero, in UTC."


class PlanBudgetChanges(Changes):
    max_usd: PositiveUsd | None = Field(None, description=_CAP)
    period: PlanPeriod | None = Field(None, description=f"{_PERIOD} At first it is `monthly`.")

    def applied_to(self, old: PlanBudget | None) -> PlanBudget:
        cap = to_nano(self.max_usd) if self.max_usd else old and old.cap
        if not cap:
            raise Invalid("budget.max_usd", "`budget.max_usd` is required.")
        return PlanBudget(cap=cap, period=self.period or (old.period if old else "monthly"))


class NewPlanBudget(PlanBudgetChanges):
    max_usd: PositiveUsd = Field(description=_CAP)


class PlanChanges(Changes):
    nullable: ClassVar = frozenset(
        {"budget", "rate_limits", "models", "markup_percent", "alert_percents"}
    )

    slug: Slug | None = Field(None, description=_SLUG)
    name: Name | None = Field(None, description=f"{_NAME} At first it is the slug.")
    budget: PlanBudgetChanges | None = Field(None, description=_BUDGET)
    rate_limits: RateLimits | None = Field(None, description=_LIMITS)
    models: ModelPatterns | None = Field(None, description=_MODELS)
    markup_percent: _Markup | None = Field(None, description=_MARKUP)
    alert_percents: _Alerts | None = Field(None, description=_ALERTS)
    is_default: bool | None = Field(None, description=_DEFAULT)

    def applied_to(self, old: Plan) -> Plan:
        """`budget` and `rate_limits` merge, so that changing one figure lifts no other."""
        given: dict[str, Any] = self.given()
        given.pop("is_default", None)
        if self.budget:
            given["budget"] = self.budget.applied_to(old.budget)
        if self.rate_limits and old.rate_limits:
            named = self.rate_limits.model_dump(exclude_unset=True)
            given["rate_limits"] = old.rate_limits.model_copy(update=named)
        if "markup_percent" in given:
            given["markup_percent"] = Decimal(repr(self.markup_percent or 0))
        if "alert_percents" in given:
            given["alert_percents"] = self.alert_percents or ()
        return old.changed(**given)


class NewPlan(PlanChanges):
    slug: Slug = Field(description=_SLUG)
    budget: NewPlanBudget | None = Field(None, description=_BUDGET)


class PlanBudgetView(View):
    max_usd: float = Field(description=_CAP)
    period: PlanPeriod = Field(description=_PERIOD)


class PlanView(View):
    id: str = Field(description="What routes take as `planId`.")
    platform_id: str = Field(description="The platform that offers it.")
    slug: str = Field(description=_SLUG)
    name: str = Field(description=_NAME)
    budget: PlanBudgetView | None = Field(description=_BUDGET)
    rate_limits: RateLimits | None = Field(description=_LIMITS)
    models: list[str] | None = Field(description=_MODELS)
    markup_percent: float = Field(description=_MARKUP)
    alert_percents: list[int] = Field(description=_ALERTS)
    is_default: bool = Field(description=_DEFAULT)
    end_user_count: int = Field(description="How many are on it. It can be deleted at 0.")
    created_at: Timestamp = Field(description="When the plan was made.")
    updated_at: Timestamp = Field(description="When its terms were last written.")

    @classmethod
    def showing(cls, store: Store, plan: Plan, book: PlanBook) -> Self:
        budget = plan.budget
        return cls.of(
            plan,
            platform_id=store.platform_id,
            budget=budget and PlanBudgetView(max_usd=to_usd(budget.cap), period=budget.period),
            is_default=plan.id == book.default_id,
            end_user_count=end_users(store).count(plan.id),
        )
