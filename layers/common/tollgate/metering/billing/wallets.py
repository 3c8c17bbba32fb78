"""A platform's wallet, as shards: items `wallet#0`, `wallet#1`, ... with no gaps.

A call writes to one shard. A quiet wallet is a single shard, and it splits when it is busy.

    balance   top-ups less charges that were booked on this shard
    held      what calls in flight hold on it
    free      how much more may be held on it
    holds     the marks of those calls
    watched   until when the resolver is known to look at this wallet

Only `free` moves between shards, and always sums to `balance - held`. So the wallet's balance and
holds add up rightly even when they are read in the middle of a move.
"""

import random
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from tollgate.base.money import Nano
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import EXISTS, Store
from tollgate.infra.storage.writes import ConditionFailed, Contended, Write, commit
from tollgate.metering.billing.holds import IS_MARKED, Mark
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.pricing.payers import Funds

MOST_SHARDS = 256
SORT = "shard"
# One collision is chance. This many in a row mean that the wallet has too few shards.
COLLISIONS_TO_SPLIT = 2

# A read goes on to the next range of shards only if the last one was full.
_READ_RANGES = (range(4), range(4, 64), range(64, MOST_SHARDS))
# Of donors, and of debtors: a transaction takes 100 writes, and a wide one collides more.
_MOST_MOVED = 24
_MOVE_MONEY = "ADD #balance :change, #held :less, #free :freed"
_HAS_ENOUGH = "#free >= :needed"
# A shard of 1 KB, which a write unit covers, has room for about 32 marks.
_SPREAD_AT, _SPREAD_EVERY = 24, 4


class Shard(NamedTuple):
    balance: Nano
    held: Nano
    free: Nano
    # The ledger row that was booked on it last.
    last_id: str


class Wallet(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    shards: tuple[Shard, ...] = ()
    # The cache leaves them out.
    marks: tuple[Mark, ...] = Field((), exclude=True)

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

    def needed_for(self, mark: Mark, keep: Nano) -> Nano:
        """What the mark's shard must have free: the hold, and its part of what is to stay free."""
        if not keep:
            return mark.amount
        free, total = self.shards[mark.shard or 0].free, sum(shard.free for shard in self.shards)
        return mark.amount + min(free - mark.amount, free * keep // max(1, total))

    def any_shard(self, or_new: bool = False) -> int:
        return random.randrange(min(MOST_SHARDS, max(1, len(self.shards) + or_new)))


def read_wallet(store: Store) -> Wallet:
    shards: list[Shard] = []
    marks: list[Mark] = []
    for indexes in _READ_RANGES:
        items = store.get_many((partition(index), SORT) for index in indexes)
        found = {item["pk"]: item for item in items}
        for index in indexes:
            if not (item := found.get(store.scoped(partition(index)))):
                return Wallet(shards=tuple(shards), marks=tuple(marks))
            balance, held = item.get("balance", 0), item.get("held", 0)
            shards.append(Shard(balance, held, item["free"], item.get("last_id", "")))
            marks += (Mark.parse(text, index) for text in sorted(item.get("holds", ())))
    return Wallet(shards=tuple(shards), marks=tuple(marks))


def tickets_on(store: Store, shards: Iterable[int]) -> set[str]:
    """Of the calls that these shards hold money for."""
    items = store.get_many((partition(shard), SORT) for shard in shards)
    return {Mark.parse(text).ticket for item in items for text in item.get("holds", ())}


def cached_wallet(store: Store) -> Cached[Wallet]:
    """Charges do not end this entry, so it may show more money than there is, but never less."""
    return Cached(store.scoped("wallet"), Wallet, lambda: read_wallet(store))


def partition(shard: int) -> str:
    return f"wallet#{shard}"


def holding(store: Store, mark: Mark, needed: Nano | None) -> Write:
    """`needed` is None on a wallet that is not enforced."""
    return store.update(
        partition(mark.shard or 0),
        SORT,
        "ADD #held :amount, #free :less, #holds :marks",
        condition=f"NOT {IS_MARKED}" + ("" if needed is None else f" AND {_HAS_ENOUGH}"),
        values={**mark.values, "amount": mark.amount, "less": -mark.amount, "needed": needed},
    )


def ending(store: Store, mark: Mark, row: CallRow | None) -> Write:
    """End a hold and charge the row's cost, unless the mark has gone."""
    cost = row.cost if row else 0
    last_id = row.id if row and cost else None
    return store.update(
        partition(mark.shard or 0),
        SORT,
        f"{_noting(last_id)} {_MOVE_MONEY} DELETE #holds :marks",
        condition=IS_MARKED,
        values={**mark.values, "last_id": last_id, **_amounts(-cost, mark.amount)},
        # An overdrawn shard must be made good before the others are drawn on.
        invalidates=[cached_wallet(store).name] if 0 < mark.amount < cost else [],
    )


def booking(
    store: Store,
    shard: int,
    change: Nano,
    last_id: str | None,
    is_news: bool = False,
    released: Nano = 0,
) -> Write:
    """For a transaction that makes it count once. With `is_news`, the cached wallet ends too."""
    return store.update(
        partition(shard),
        SORT,
        f"{_noting(last_id)} {_MOVE_MONEY}",
        # A shard that had a hold and is gone was erased with its platform.
        condition=EXISTS if released else "",
        values={"last_id": last_id, **_amounts(change, released)},
        invalidates=[cached_wallet(store).name] if is_news else [],
    )


def watching(store: Store, shard: int, until: int) -> Write:
    expression, values = "SET #watched = :until", {"until": until}
    return store.update(partition(shard), SORT, expression, condition=EXISTS, values=values)


def _noting(last_id: str | None) -> str:
    return "SET #last_id = :last_id" if last_id else ""


def _amounts(change: Nano, released: Nano) -> dict[str, Nano]:
    return {"change": change, "less": -released, "freed": released + change}


def is_due_to_spread(shard: Item) -> bool:
    marks = len(shard["holds"])
    return marks >= _SPREAD_AT and marks % _SPREAD_EVERY == 0


def spread(store: Store, mark: Mark) -> None:
    """Let another shard take some of the calls that crowd this mark's."""
    wallet = read_wallet(store)
    if mark.amount and (mark.shard or 0) < len(wallet.shards):
        split(store, wallet, mark.shard or 0, mark.amount)
    elif 0 < len(wallet.shards) < MOST_SHARDS:
        commit(booking(store, len(wallet.shards), 0, None))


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
