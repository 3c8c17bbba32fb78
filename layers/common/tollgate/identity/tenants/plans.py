"""A plan: the terms that many end users share. Members name it by id and keep no copy of it.

plans   <id>       the record
plans   !default   `id`: the plan that new end users join. One item, so there is never a second
"""

from decimal import Decimal
from typing import Literal

from pydantic import BaseModel, ConfigDict

from tollgate.base.errors import Invalid
from tollgate.base.money import Nano
from tollgate.identity.tenants.rate_limits import RateLimits
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

_DEFAULT = "!default"

PlanPeriod = Literal["one_time", "daily", "monthly"]


class PlanBudget(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    cap: Nano
    period: PlanPeriod


class Plan(Record):
    kind = "plans"
    noun = "plan"

    slug: str
    name: str
    budget: PlanBudget | None = None
    rate_limits: RateLimits | None = None
    # None allows every model.
    models: tuple[str, ...] | None = None
    markup_percent: Decimal = Decimal(0)
    alert_percents: tuple[int, ...] = ()

    def unique_values(self) -> dict[str, str]:
        return {"slug": self.slug}


class PlanBook(BaseModel):
    """All of a platform's plans. A call can ask for it before it knows which plan it needs."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    by_id: dict[str, Plan]
    default_id: str | None

    @property
    def default(self) -> Plan | None:
        return self.find(self.default_id)

    def find(self, plan_id: str | None) -> Plan | None:
        return self.by_id.get(plan_id) if plan_id else None

    def slug_of(self, plan_id: str | None) -> str | None:
        plan = self.find(plan_id)
        return plan.slug if plan else None

    def id_of(self, slug: str | None) -> str | None:
        """For a request's `plan`."""
        if slug is None:
            return None
        for plan in self.by_id.values():
            if plan.slug == slug:
                return plan.id
        known = ", ".join(sorted(f"`{plan.slug}`" for plan in self.by_id.values())[:20])
        advice = f"Use one of {known}." if known else "This platform has none yet: create it first."
        raise Invalid("plan", f"No plan has the slug `{slug[:64]}`. {advice}")


def plans(store: Store) -> Repository[Plan]:
    return Repository(store, Plan)


def read_plans(store: Store) -> PlanBook:
    items = {item["sk"]: item for item in store.query(Plan.kind) if not item["sk"].startswith("#")}
    default = items.pop(_DEFAULT, {})
    by_id = {plan_id: plans(store).decode(item) for plan_id, item in items.items()}
    return PlanBook(by_id=by_id, default_id=default.get("id"))


def cached_plans(store: Store) -> Cached[PlanBook]:
    return Cached(_book_entry(store), PlanBook, lambda: read_plans(store))


def making_default(store: Store, plan_id: str) -> Write:
    return store.put(Plan.kind, _DEFAULT, {"id": plan_id}, invalidates=[_book_entry(store)])


def ending_default(store: Store, plan_id: str) -> Write:
    """Its condition fails if another plan has become the default."""
    return store.delete(
        Plan.kind,
        _DEFAULT,
        condition="#id = :id",
        values={"id": plan_id},
        invalidates=[_book_entry(store)],
    )


def _book_entry(store: Store) -> str:
    """The name of the repository's list of all, which a change to any plan ends."""
    return plans(store).cached_all().name
