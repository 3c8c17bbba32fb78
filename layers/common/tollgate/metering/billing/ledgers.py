"""The ledgers: a row for every change to a wallet or a budget.

What the platform does is stored in a journal, together with the change. A call's entries are
read from its own row.

A row holds only the change. Knowing the balance after it would take a read, or a write that
fails whenever two calls end together, so statements work balances out instead.
"""

from typing import Any, Literal, Self

from pydantic import Field

from tollgate.base.clock import Timestamp
from tollgate.base.money import Nano
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.rows import CallRow

WALLET_LEDGER_SHARDS = 8

WalletEntryType = Literal["top_up", "llm_usage", "agent_usage"]
BudgetEntryType = Literal[
    "opening", "top_up", "debit", "adjustment", "reset", "suspension", "unsuspension", "closing"
]


class WalletEntry(Record):
    kind = "wallet_ledger"
    noun = "wallet transaction"

    type: WalletEntryType
    # None for a call.
    shard: int | None
    change: Nano
    description: str | None = None
    log_id: str | None = None
    ticket: str = Field("", exclude=True)

    @classmethod
    def of(cls, call: CallRow) -> Self:
        return cls(
            **_naming(call),
            type="agent_usage" if call.request_type == "agent" else "llm_usage",
            shard=None,
            change=-call.cost,
            description=call.model,
        )

    @property
    def changes(self) -> tuple[Nano, ...]:
        return (self.change,)


class BudgetEntry(Record):
    kind = "budget_ledger"
    noun = "budget transaction"

    type: BudgetEntryType
    budget_id: str
    # Of the period that it counts in.
    period_start: Timestamp
    amount: Nano = 0
    cap_change: Nano = 0
    used_change: Nano = 0
    reason: str | None = None
    log_id: str | None = None
    ticket: str = Field("", exclude=True)

    @classmethod
    def of(cls, call: CallRow) -> Self:
        return cls(
            **_naming(call),
            **call.model_dump(include={"budget_id", "period_start"}),
            type="debit",
            amount=call.price,
            used_change=0 if call.is_late else call.price,
            reason=call.model,
        )

    @property
    def shard(self) -> int:
        return 0

    @property
    def changes(self) -> tuple[Nano, ...]:
        return (self.cap_change, self.used_change)


def _naming(call: CallRow) -> dict[str, Any]:
    return {"id": call.id, "log_id": call.id, "ticket": call.ticket, "created_at": call.created_at}


def wallet_ledger(store: Store) -> Journal[WalletEntry]:
    return Journal(store, WalletEntry, WALLET_LEDGER_SHARDS)


def budget_ledger(store: Store, end_user_id: str) -> Journal[BudgetEntry]:
    """It runs on through all the budgets that the end user has had."""
    return Journal(store, BudgetEntry, 1, f"{BudgetEntry.kind}#{end_user_id}")
