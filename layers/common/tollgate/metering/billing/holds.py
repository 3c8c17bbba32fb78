"""Holds: the money set aside for a call in flight.

A hold is a mark in the set `holds` of a wallet shard, and another in the budget. Each is added in
the write that takes the money, and removed in the write that charges it. So either write can be
sent again, by the call or by whoever finishes it, and still counts once, with no transaction.
"""

import time
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from tollgate.base.money import Nano
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.calls.tickets import Ticket, expiry_of

IS_MARKED = "contains(#holds, :mark)"
EPOCH_TAG_LENGTH = 6


class Mark(NamedTuple):
    ticket: str
    amount: Nano
    # On a budget: the end of the id of the period that it was taken from.
    epoch: str = ""
    # The call's wallet shard. A budget's mark names it only if the budget is crowded.
    shard: int | None = None

    @classmethod
    def parse(cls, text: str, shard: int | None = None) -> Self:
        ticket, amount, epoch, named = [*text.split("."), "", ""][:4]
        return cls(ticket, int(amount, 16), epoch, int(named) if named else shard)

    @property
    def text(self) -> str:
        if not self.epoch:
            return f"{self.ticket}.{self.amount:x}"
        shard = "" if self.shard is None else f".{self.shard}"
        return f"{self.ticket}.{self.amount:x}.{self.epoch}{shard}"

    @property
    def receipt(self) -> str:
        """What a crowded budget keeps, for a moment, of a hold that has ended."""
        return Mark(self.ticket, 0, "-", self.shard).text

    @property
    def lasting_receipt(self) -> str:
        """One that is kept until the hold would have expired."""
        return self._replace(shard=None).receipt

    @property
    def has_expired(self) -> bool:
        return expiry_of(self.ticket) <= time.time()

    @property
    def values(self) -> dict[str, object]:
        """For the expressions that add and remove it."""
        return {"mark": self.text, "marks": {self.text}}


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Claim(_Stored):
    """What a call holds, and where. With no mark, nothing has been stored for it."""

    platform_id: str
    ticket: str
    end_user_id: str | None = None
    output_limit: int = 0
    wallet: Mark | None = None
    budget: Mark | None = None
    # The whole id of the budget's period.
    epoch: str = ""
    # A write of its holds timed out, so a mark may come back after the call has removed it.
    may_echo: bool = False

    @property
    def is_crowded(self) -> bool:
        return self.budget is not None and self.budget.shard is not None


class Bill(_Stored):
    claim: Claim
    row: CallRow
    ticket: Ticket
