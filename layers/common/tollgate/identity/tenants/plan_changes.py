"""Creating, changing and deleting plans. None of it writes to a member."""

from tollgate.base.errors import Conflict
from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.plan_schemas import NewPlan, PlanChanges
from tollgate.identity.tenants.plans import Plan, ending_default, making_default, plans, read_plans
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

# Every call of an end user fetches all of their platform's plans from the cache.
MOST_PLANS = 100


def create_plan(store: Store, wanted: NewPlan) -> Plan:
    if plans(store).count() >= MOST_PLANS:
        raise Conflict(
            f"A platform has at most {MOST_PLANS} plans. Delete one, or give single end users "
            "a budget, limits or `models` of their own."
        )
    plan = wanted.applied_to(Plan(slug=wanted.slug, name=wanted.slug))
    return plans(store).create(plan, *_default_writes(store, plan, wanted.is_default or None))


def update_plan(store: Store, plan_id: str, changes: PlanChanges) -> Plan:
    return plans(store).update(
        plan_id, changes.applied_to, lambda _, new: _default_writes(store, new, changes.is_default)
    )


def delete_plan(store: Store, plan_id: str) -> None:
    def unless_in_use(plan: Plan) -> list[Write]:
        members, closing = end_users(store).closing(plan.id)
        if members:
            who = "1 end user is" if members == 1 else f"{members:,} end users are"
            raise Conflict(f"{who} on the plan `{plan.slug}`. Move them to another plan first.")
        return [*closing, *_default_writes(store, plan, False)]

    plans(store).delete(plan_id, unless_in_use)


def _default_writes(store: Store, plan: Plan, is_default: bool | None) -> list[Write]:
    if is_default:
        return [making_default(store, plan.id)]
    if is_default is False and read_plans(store).default_id == plan.id:
        return [ending_default(store, plan.id)]
    return []
