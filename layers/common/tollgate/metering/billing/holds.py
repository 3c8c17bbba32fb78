"""Holds: the money set aside for each call in flight, and the work left by calls that died.

    holds#<shard>   <expiry>#<id>   a hold
    holds#<shard>   <zero>#<id>     the bill of a call that could not book it

They are in the shared store, by expiry, so that finding the overdue ones reads nothing else.
"""

from pydantic import BaseModel, ConfigDict

from tollgate.base.clock import Timestamp
from tollgate.base.money import Nano
from tollgate.infra.storage.store import EXISTS, IS_NEW, Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.usage.logs import UsageRow

HOLD_SHARDS = 64
PARTITIONS = tuple(f"holds#{shard}" for shard in range(HOLD_SHARDS))


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class BudgetClaim(_Stored):
    """The budget, and the period of it, that admitted a call."""

    end_user_id: str
    budget_id: str
    epoch: str
    period_start: Timestamp


class Claim(_Stored):
    """What a call holds, and where. With no amount, nothing was stored."""

    id: str
    platform_id: str
    # In epoch seconds.
    expires: int
    amount: Nano = 0
    output_limit: int = 0
    wallet_shard: int | None = None
    budget: BudgetClaim | None = None

    @property
    def partition(self) -> str:
        return PARTITIONS[int(self.id[-4:], 16) % HOLD_SHARDS]

    @property
    def sort(self) -> str:
        return f"{due_at(self.expires)}#{self.id}"

    def removal(self) -> Write:
        return Store.shared().delete(self.partition, self.sort, condition=EXISTS)


class Bill(_Stored):
    """A hold is stored as the bill that its call gets if it is never heard from again."""

    claim: Claim
    row: UsageRow

    def as_hold(self) -> Write:
        claim = self.claim
        return Store.shared().put(claim.partition, claim.sort, self._item(), condition=IS_NEW)

    def as_overdue(self) -> Write:
        sort = f"{due_at(0)}#{self.claim.id}"
        return Store.shared().put(self.claim.partition, sort, self._item())

    def _item(self) -> dict[str, str]:
        return {"doc": self.model_dump_json(exclude_defaults=True)}


def due_at(epoch_seconds: float) -> str:
    return f"{int(epoch_seconds):011d}"
