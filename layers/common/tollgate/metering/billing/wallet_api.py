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
from tollgate.metering.billing.retries import commit_planned
from tollgate.metering.billing.statements import LedgerQuery, Standing, statement
from tollgate.metering.billing.wallets import Wallet, booking, read_wallet

_RECENT = 5


class WalletTopUp(Input):
    amount: PositiveUsd = Field(description="In US dollars.")
    description: Annotated[str, StringConstraints(max_length=500)] | None = None


class WalletTransactionView(View):
    id: str
    type: WalletEntryType
    amount: float = Field(description="Always positive: `type` says which way the money went.")
    balance_after: float
    description: str | None
    log_id: str | None = Field(description="The usage log row of the call that was charged.")
    created_at: Timestamp

    @classmethod
    def after(cls, entry: WalletEntry, balance: Nano) -> Self:
        return cls.of(entry, amount=to_usd(abs(entry.change)), balance_after=to_usd(balance))


class WalletView(View):
    id: str
    platform_id: str
    balance: float
    held: float = Field(description="The part of the balance that calls in flight hold.")
    currency: Literal["usd"] = "usd"
    low_balance_threshold: None = None
    is_active: bool
    created_at: Timestamp
    updated_at: Timestamp
    recent_transactions: list[WalletTransactionView]


def top_up_wallet(store: Store, top_up: WalletTopUp, receipt: Receipt) -> None:
    def writes() -> list[Write]:
        if receipt.was_issued(store):
            return []
        entry = WalletEntry(
            type="top_up",
            shard=read_wallet(store).any_shard(),
            change=to_nano(top_up.amount),
            description=top_up.description,
        )
        credit = booking(store, entry.shard, entry, is_news=True)
        return [*wallet_ledger(store).entry(entry), credit, *receipt.issue(store)]

    commit_planned(writes)


def show_wallet(platform: Platform) -> WalletView:
    store = Store(platform.id)
    wallet = read_wallet(store)
    recent = _statement(store, wallet, LedgerQuery(page=1, limit=_RECENT, cursor=None)).data
    return WalletView(
        id=str(uuid.uuid5(uuid.UUID(platform.id), "wallet")),
        platform_id=platform.id,
        balance=to_usd(wallet.funds.unspent),
        held=to_usd(wallet.funds.held),
        is_active=platform.is_active,
        created_at=platform.created_at,
        updated_at=recent[0].created_at if recent else platform.created_at,
        recent_transactions=recent,
    )


def wallet_transactions(store: Store, query: LedgerQuery) -> CursorPage[WalletTransactionView]:
    return _statement(store, read_wallet(store), query)


def _statement(
    store: Store, wallet: Wallet, query: LedgerQuery
) -> CursorPage[WalletTransactionView]:
    return statement(
        wallet_ledger(store),
        query,
        _standing(wallet),
        lambda: _standing(read_wallet(store)),
        WalletTransactionView.after,
    )


def _standing(wallet: Wallet) -> Standing:
    return Standing((wallet.funds.unspent,), tuple(shard.last_id for shard in wallet.shards))
