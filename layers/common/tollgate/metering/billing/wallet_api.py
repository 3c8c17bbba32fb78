"""The wallet as a platform sees it, and topping it up."""

import uuid
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.base.money import Nano, PositiveUsd, to_nano, to_usd
from tollgate.identity.tenants.platforms import Platform
from tollgate.infra.api_io.models import CursorPage, Input, View
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write
from tollgate.metering.billing.idempotency import Receipt
from tollgate.metering.billing.ledgers import WalletEntry, WalletEntryType, wallet_ledger
from tollgate.metering.billing.recovery import present_wallet
from tollgate.metering.billing.retries import commit_planned
from tollgate.metering.billing.statements import (
    LedgerQuery,
    Standing,
    statement,
    whole_wallet_ledger,
)
from tollgate.metering.billing.wallet_events import rearming
from tollgate.metering.billing.wallets import Wallet, booking, read_wallet

_RECENT = 5


class WalletTopUp(Input):
    amount: PositiveUsd = Field(description="In US dollars.")
    description: Annotated[str, StringConstraints(max_length=500)] | None = Field(
        None, description="For the ledger, such as an invoice number."
    )


class WalletTransactionView(View):
    id: str = Field(description="Ids sort by time.")
    type: WalletEntryType = Field(description="A top-up, or the cost of a model or agent call.")
    amount: float = Field(description="Always positive: `type` says which way the money went.")
    change_usd: float = Field(description="What it did to the balance: negative for a call.")
    balance_after: float = Field(description="In US dollars, worked back from the present balance.")
    description: str | None = Field(description="A top-up's own, or the slug of a call's model.")
    log_id: str | None = Field(description="The usage log row of the call that was charged.")
    created_at: Timestamp = Field(description="When the money moved.")

    @classmethod
    def after(cls, entry: WalletEntry, balance: Nano) -> Self:
        change = to_usd(entry.change)
        return cls.of(entry, amount=abs(change), change_usd=change, balance_after=to_usd(balance))


class WalletView(View):
    id: str = Field(description="A platform has one wallet, whose id never changes.")
    platform_id: str = Field(description="The platform whose calls it pays for.")
    balance: float = Field(description="Top-ups less the cost of calls, in US dollars.")
    held: float = Field(description="The part of the balance that calls in flight hold.")
    currency: Literal["usd"] = Field("usd", description="Every amount is in US dollars.")
    low_balance_threshold: float | None = Field(
        description="The platform's setting `wallet_low_balance_usd`."
    )
    is_active: bool = Field(description="False while the operator has the platform deactivated.")
    created_at: Timestamp = Field(description="When the platform was created.")
    updated_at: Timestamp = Field(description="The time of the latest transaction.")
    recent_transactions: list[WalletTransactionView] = Field(
        description="The five latest, newest first."
    )


def top_up_wallet(store: Store, top_up: WalletTopUp, receipt: Receipt) -> None:
    def writes() -> list[Write]:
        if receipt.was_issued(store):
            return []
        wallet, amount = read_wallet(store), to_nano(top_up.amount)
        shard = wallet.any_shard()
        entry = WalletEntry(
            type="top_up", shard=shard, change=amount, description=top_up.description
        )
        return [
            *wallet_ledger(store).entry(entry),
            booking(store, shard, amount, entry.id, is_news=True),
            rearming(store, wallet.funds.unspent + amount),
            *receipt.issue(store),
        ]

    commit_planned(writes)


def show_wallet(platform: Platform) -> WalletView:
    store = Store(platform.id)
    wallet = present_wallet(store)
    recent = _statement(store, wallet, LedgerQuery(page=1, limit=_RECENT, cursor=None)).data
    return WalletView(
        id=str(uuid.uuid5(uuid.UUID(platform.id), "wallet")),
        platform_id=platform.id,
        balance=to_usd(wallet.funds.unspent),
        held=to_usd(wallet.funds.held),
        low_balance_threshold=platform.settings.wallet_low_balance_usd,
        is_active=platform.is_active,
        created_at=platform.created_at,
        updated_at=recent[0].created_at if recent else platform.created_at,
        recent_transactions=recent,
    )


def wallet_transactions(store: Store, query: LedgerQuery) -> CursorPage[WalletTransactionView]:
    return _statement(store, present_wallet(store), query)


def _statement(
    store: Store, wallet: Wallet, query: LedgerQuery
) -> CursorPage[WalletTransactionView]:
    return statement(
        whole_wallet_ledger(store),
        query,
        _standing(wallet),
        lambda: _standing(read_wallet(store)),
        WalletTransactionView.after,
    )


def _standing(wallet: Wallet) -> Standing:
    last_ids = tuple(shard.last_id for shard in wallet.shards)
    pending = frozenset(mark.ticket for mark in wallet.marks)
    return Standing((wallet.funds.unspent,), last_ids, pending)
