"""A platform's wallet, as shards: items `wallet#0`, `wallet#1`, ... with no gaps.

A call writes to one shard. A quiet wallet is a single shard, and it splits when writes collide.

    balance   top-ups less charges that were booked on this shard
    held      what calls in flight hold on it
    free      how much more may be held on it

Only `free` moves between shards, and always sums to `balance - held`. So the wallet's balance and
holds add up rightly even when they are read in the middle of a move.
"""

import random
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from tollgate.base.money import Nano
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.writes import ConditionFailed, Contended, Write, commit
from tollgate.metering.billing.ledgers import WalletEntry
from tollgate.metering.billing.quotes import Funds

MOST_SHARDS = 256
SORT = "shard"
# One collision is chance. This many in a row mean that the wallet has too few shards.
COLLISIONS_TO_SPLIT = 2

# A read goes on to the next range of shards only if the last one was full.
_READ_RANGES = (range(4), range(4, 64), range(64, MOST_SHARDS))
# Of donors, and of debtors: a transaction takes 100 writes, and a wide one collides more.
_MOST_MOVED = 24
_HAS_ENOUGH = "#free >= :needed"


class Shard(NamedTuple):
    balance: Nano
    held: Nano
    free: Nano
    # The ledger row that was booked on it last.
    last_id: str


class Wallet(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    shards: tuple[Shard, ...] = ()

    @property
    def funds(self) -> Funds:
        balance = sum(shard.balance for shard in self.shards)
        return Funds("wallet", balance, sum(shard.held for shard in self.shards))

    def at_rest(self) -> Self:
        """As it will be if the calls in flight cost nothing."""
        shards = (shard._replace(held=0, free=shard.free + shard.held) for shard in self.shards)
        return self.model_copy(update={"shards": tuple(shards)})

    def shard_for(self, amount: Nano) -> int | None:
        """None if money must be gathered first: no shard has enough, or one is overdrawn."""
        able = [index for index, shard in enumerate(self.shards) if shard.free >= amount]
        is_overdrawn = any(shard.free < 0 for shard in self.shards)
        return random.choice(able) if able and not is_overdrawn else None

    def any_shard(self, or_new: bool = False) -> int:
        return random.randrange(min(MOST_SHARDS, max(1, len(self.shards) + or_new)))


def read_wallet(store: Store) -> Wallet:
    shards: list[Shard] = []
    for indexes in _READ_RANGES:
        items = store.get_many((partition(index), SORT) for index in indexes)
        found = {item["pk"]: item for item in items}
        for index in indexes:
            if not (item := found.get(store.scoped(partition(index)))):
                return Wallet(shards=tuple(shards))
            balance, held = item.get("balance", 0), item.get("held", 0)
            shards.append(Shard(balance, held, item["free"], item.get("last_id", "")))
    return Wallet(shards=tuple(shards))


def cached_wallet(store: Store) -> Cached[Wallet]:
    """Charges do not end this entry, so it may show more money than there is, but never less."""
    return Cached(store.scoped("wallet"), Wallet, lambda: read_wallet(store))


def partition(shard: int) -> str:
    return f"wallet#{shard}"


def holding(store: Store, shard: int, amount: Nano) -> Write:
    return store.update(
        partition(shard),
        SORT,
        "ADD #held :needed, #free :less",
        condition=_HAS_ENOUGH,
        values={"needed": amount, "less": -amount},
    )


def booking(
    store: Store, shard: int, entry: WalletEntry | None, released: Nano = 0, is_news: bool = False
) -> Write:
    """Apply a ledger row, end a hold, or both. With `is_news`, the cached wallet ends too."""
    change = entry.change if entry else 0
    return store.update(
        partition(shard),
        SORT,
        f"{'SET #last_id = :id ' if entry else ''}ADD #balance :change, #held :less, #free :freed",
        # A shard that had a hold and is gone was erased with its platform.
        condition=EXISTS if released else "",
        values={
            "id": entry and entry.id,
            "change": change,
            "less": -released,
            "freed": released + change,
        },
        invalidates=[cached_wallet(store).name] if is_news else [],
    )


def gather(store: Store, wallet: Wallet, amount: Nano) -> None:
    """Move towards having no shard overdrawn, and `amount` free on one."""
    # Every caller picks the richest shard, so callers that gather at once help each other.
    free = {index: shard.free for index, shard in enumerate(wallet.shards)}
    target, *others = sorted(free, key=lambda index: -free[index])
    debtors = [index for index in others if free[index] < 0][:_MOST_MOVED]
    needed = amount - sum(free[index] for index in debtors)
    pool, moves = free[target], {}
    for donor in others[:_MOST_MOVED]:
        moves[donor] = -max(0, min(free[donor], needed - pool))
        pool -= moves[donor]
    for debtor in debtors:
        moves[debtor] = max(0, min(-free[debtor], pool))
        pool -= moves[debtor]
    _move(store, moves | {target: pool - free[target]})


def split(store: Store, wallet: Wallet, busy: int, amount: Nano) -> bool:
    """Give half of a busy shard to one that cannot hold `amount`, or to a new one, if it helps."""
    half = wallet.shards[busy].free // 2
    idle = [index for index, shard in enumerate(wallet.shards) if shard.free < amount]
    receiver = random.choice(idle) if idle else len(wallet.shards)
    if half < 2 * amount or receiver == MOST_SHARDS:
        return False
    _move(store, {busy: -half, receiver: half})
    return True


def _move(store: Store, changes: Mapping[int, Nano]) -> None:
    """The changes sum to zero, so applying them twice, or not at all, loses nothing."""
    writes = [
        store.update(
            partition(shard),
            SORT,
            "ADD #free :change",
            condition=_HAS_ENOUGH if change < 0 else "",
            values={"change": change, "needed": -change},
        )
        for shard, change in changes.items()
        if change
    ]
    if writes:
        with suppress(ConditionFailed, Contended):
            commit(*writes, attempts=1)
