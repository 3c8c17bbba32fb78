"""The holds of format 1, which its functions still place while a deploy is under way.

    holds#<shard>   <expiry>#<id>   a hold, as the bill that its call gets if it is never heard of
    holds#<shard>   <zero>#<id>     the bill of a call that could not book it

They have no mark on a wallet or budget: deleting the hold's item is what ends one.
"""

import time
from typing import Self

from pydantic import BaseModel, ConfigDict

from tollgate.base.clock import Timestamp
from tollgate.base.ids import new_id
from tollgate.base.money import Nano
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.format_1.log import UsageRow, usage_journal

PARTITIONS = tuple(f"holds#{shard}" for shard in range(64))


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class _BudgetClaim(_Stored):
    budget_id: str
    epoch: str
    period_start: Timestamp


class _Claim(_Stored):
    id: str
    platform_id: str
    expires: int
    amount: Nano = 0
    wallet_shard: int | None = None
    budget: _BudgetClaim | None = None


class OldBill(_Stored):
    claim: _Claim
    row: UsageRow

    @classmethod
    def overdue(cls, item: Item) -> Self | None:
        is_due = item["sk"] < f"{int(time.time()):011d}"
        return cls.model_validate_json(item["doc"]) if is_due else None

    @property
    def is_booked(self) -> bool:
        """A call that could not tell whether its booking went through left its bill anyway."""
        return usage_journal(Store(self.claim.platform_id)).find(self.row.id) is not None

    @property
    def hold_key(self) -> tuple[str, str]:
        claim = self.claim
        partition = PARTITIONS[int(claim.id[-4:], 16) % len(PARTITIONS)]
        return partition, f"{claim.expires:011d}#{claim.id}"

    def as_call(self) -> CallRow:
        fields = self.row.model_dump() | {"id": new_id()}
        if budget := self.claim.budget:
            fields |= {"budget_id": budget.budget_id, "period_start": budget.period_start}
        return CallRow(**fields)


def removal(partition: str, sort: str) -> Write:
    return Store.shared().delete(partition, sort, condition=EXISTS)
