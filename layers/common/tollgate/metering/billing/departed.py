"""What the books keep of a deleted end user, who may still have to be billed.

departed   <end user id>   `doc`. Erasure removes it if they made no call
"""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from tollgate.identity.tenants.end_users import EndUser
from tollgate.identity.tenants.plans import cached_plans
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

PARTITION = "departed"


class Departed(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    external_id: str
    display_name: str | None
    # The slug of the plan that they were last on.
    plan: str | None


def departure(store: Store, end_user: EndUser) -> Write:
    """To commit with their deletion."""
    kept = Departed(
        external_id=end_user.external_id,
        display_name=end_user.display_name,
        plan=cached_plans(store).value.slug_of(end_user.plan_id),
    )
    return store.put(PARTITION, end_user.id, {"doc": kept.model_dump_json()})


def departed(store: Store, end_user_ids: Iterable[str]) -> dict[str, Departed]:
    items = store.get_many((PARTITION, end_user_id) for end_user_id in end_user_ids)
    return {item["sk"]: Departed.model_validate_json(item["doc"]) for item in items}
