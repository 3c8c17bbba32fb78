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
    book = cached_plans(store).value if any(user.plan_id for user in present) else None
    found = {
        user.id: Customer(user.external_id, user.display_name, book and book.slug_of(user.plan_id))
        for user in present
    }
    gone = set(wanted) - found.keys()
    # Nothing was kept of those who were deleted under format 1.
    found |= dict.fromkeys(gone, Customer(is_deleted=True))
    for end_user_id, last in departed(store, gone).items():
        found[end_user_id] = Customer(last.external_id, last.display_name, last.plan, True)
    return {"": Customer(), **found}
