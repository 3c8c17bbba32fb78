"""The names that a report gives end users, also those who have been deleted."""

from collections.abc import Iterable
from typing import NamedTuple

from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.plans import cached_plans
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.departed import departed


class Customer(NamedTuple):
    external_id: str | None = None
    display_name: str | None = None
    plan: str | None = None
    is_deleted: bool = False


def customers(store: Store, end_user_ids: Iterable[str]) -> dict[str, Customer]:
    """By id. The id "" stands for the platform's own calls."""
    wanted = sorted(set(end_user_ids) - {""})
    present = end_users(store).get_many(wanted)
    slug_of = cached_plans(store).value.slug_of
    found = {
        it.id: Customer(it.external_id, it.display_name, slug_of(it.plan_id)) for it in present
    }
    gone = set(wanted) - found.keys()
    # Nothing was kept of those who were deleted under format 1.
    found |= dict.fromkeys(gone, Customer(is_deleted=True))
    for end_user_id, last in departed(store, gone).items():
        found[end_user_id] = Customer(last.external_id, last.display_name, last.plan, True)
    return {"": Customer(), **found}
