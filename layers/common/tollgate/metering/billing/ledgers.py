"""The ledgers: a row for every change to a wallet or a budget, written together with it.

A row holds only the change. Knowing the balance after it would take a read, or a write that
fails whenever two calls end together, so statements work balances out instead.
"""

from typing import Literal

from tollgate.base.clock import Timestamp
from tollgate.base.money import Nano
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.store import Store

WALLET_LEDGER_SHARDS = 8

WalletEntryType = Literal["top_up", "llm_usage", "agent_usage"]
BudgetEntryType = Literal[
    "opening", "top_up", "debit", "adjustment", "reset", "suspension", "unsuspension", "closing"
]


class WalletEntry(Record):
    kind = "wallet_ledger"
    noun = "wallet transaction"

    type: WalletEntryType
    shard: int
    change: Nano
    description: str | None = None
    log_id: str | None = None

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

    @property
    def shard(self) -> int:
        return 0

    @property
    def changes(self) -> tuple[Nano, ...]:
        return (self.cap_change, self.used_change)


def wallet_ledger(store: Store) -> Journal[WalletEntry]:
    return Journal(store, WalletEntry, WALLET_LEDGER_SHARDS)


def budget_ledger(store: Store, end_user_id: str) -> Journal[BudgetEntry]:
    """It runs on through all the budgets that the end user has had."""
    return Journal(store, BudgetEntry, 1, f"{BudgetEntry.kind}#{end_user_id}")
