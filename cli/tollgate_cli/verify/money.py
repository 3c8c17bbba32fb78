"""Wallets and budgets against their ledgers, while calls go on changing both."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import takewhile
from typing import NamedTuple

from tollgate.base import clock
from tollgate.base.concurrency import in_parallel
from tollgate.base.ids import first_id_at
from tollgate.base.money import Nano
from tollgate.infra.storage.store import Store
from tollgate.metering.billing import budgets
from tollgate.metering.billing.ledgers import BudgetEntry, WalletEntry
from tollgate.metering.billing.statements import budget_entries, wallet_entries
from tollgate.metering.billing.wallets import read_wallet
from tollgate.metering.format_1.holds import PARTITIONS, OldBill
from tollgate_cli.verify.findings import Finding, dollars

Entry = WalletEntry | BudgetEntry

# A row is stored within this time of getting its id, unless it is left to the resolver.
_RECENT = timedelta(minutes=1)


class _Standing(NamedTuple):
    figures: Sequence[Nano]
    # The tickets of calls that have not been charged here, and of those that may have been.
    pending: frozenset[str] = frozenset()
    doubtful: frozenset[str] = frozenset()


def check_wallet(store: Store) -> list[Finding]:
    def standing() -> _Standing:
        wallet = read_wallet(store)
        balance = sum(shard.balance for shard in wallet.shards)
        return _Standing([balance], frozenset(mark.ticket for mark in wallet.marks))

    found = list(_against_ledger("Wallet", ["balance"], standing, lambda: wallet_entries(store)))
    wallet = read_wallet(store)
    if extra := sum(shard.free + shard.held - shard.balance for shard in wallet.shards):
        found.append(_out_by("Wallet, money free to hold", extra, "its balance less its holds"))
    unmarked = sum(shard.held for shard in wallet.shards) - sum(it.amount for it in wallet.marks)
    if unmarked and (extra := unmarked - _held_by_format_1(store)):
        found.append(_out_by("Wallet, money held", extra, "the holds of the calls in flight"))
    return found


def check_budget(store: Store, end_user_id: str) -> list[Finding]:
    def standing() -> _Standing:
        budget, doubtful = budgets.read_budget(store, end_user_id), frozenset[str]()
        if budget and budget.is_crowded:
            # It has dropped marks that the wallet still has.
            doubtful = frozenset(mark.ticket for mark in read_wallet(store).marks)
            budget = budgets.read_budget(store, end_user_id)
        if budget is None:
            return _Standing([0, 0])
        pending = frozenset(mark.ticket for mark in budget.marks)
        return _Standing([budget.cap, budget.used], pending - doubtful, doubtful)

    def entries() -> Iterator[Entry]:
        return budget_entries(store, end_user_id)

    name = f"Budget of end user {end_user_id}"
    found = list(_against_ledger(name, ["cap", "spend"], standing, entries))
    if item := store.get(budgets.partition(end_user_id), budgets.SORT):
        budget = budgets.Budget.decode(item)
        if extra := item["free"] + budget.held - budget.remaining:
            found.append(
                _out_by(f"{name}, money free to hold", extra, "its cap less what is taken")
            )
        if budget.held and not budget.marks and not _has_calls_in_flight(store):
            found.append(_out_by(f"{name}, money held", budget.held, "its calls in flight hold"))
    return found


def _against_ledger(
    owner: str,
    names: Sequence[str],
    read_standing: Callable[[], _Standing],
    walk: Callable[[], Iterator[Entry]],
) -> Iterator[Finding]:
    """A row that comes while the figures are read may or may not be in them. Either will do."""
    cutoff, at_first = first_id_at(clock.now() - _RECENT), read_standing()
    sums, stragglers = [0] * len(names), []
    for entry in (each for each in walk() if each.id < cutoff):
        if entry.ticket in at_first.pending or entry.ticket in at_first.doubtful:
            stragglers.append(entry)
        else:
            sums = [total + change for total, change in zip(sums, entry.changes, strict=True)]

    def recent() -> list[Entry]:
        return [*takewhile(lambda entry: entry.id >= cutoff, walk()), *stragglers]

    before, standing, after = {entry.id for entry in recent()}, read_standing(), recent()
    for place, (name, figure) in enumerate(zip(names, standing.figures, strict=True)):
        least = most = sums[place]
        for entry in (each for each in after if each.ticket not in standing.pending):
            change = entry.changes[place]
            is_sure = entry.id in before and entry.ticket not in standing.doubtful
            least += change if is_sure else min(0, change)
            most += change if is_sure else max(0, change)
        if not least <= figure <= most:
            ledger = dollars(min(max(figure, least), most))
            problem = f"it is {dollars(figure)}, but the ledger adds up to {ledger}."
            yield Finding(f"{owner}, {name}", problem)


def _out_by(subject: str, extra: Nano, due: str) -> Finding:
    """The amount is in the subject, since one that keeps changing is money on its way."""
    side = "more" if extra > 0 else "less"
    return Finding(f"{subject}, out by {dollars(abs(extra))}", f"it is {side} than {due}.")


def _has_calls_in_flight(store: Store) -> bool:
    return bool(read_wallet(store).marks or _holds_of_format_1(store))


def _held_by_format_1(store: Store) -> Nano:
    claims = (bill.claim for bill in _holds_of_format_1(store))
    return sum(claim.amount for claim in claims if claim.wallet_shard is not None)


def _holds_of_format_1(store: Store) -> list[OldBill]:
    def read(partition: str) -> list[OldBill]:
        # Their keys start with a time, and those of bills with a time of zero.
        items = Store.shared().query(partition, between=(f"{1:011d}", "9"))
        return [OldBill.model_validate_json(item["doc"]) for item in items]

    holds = (bill for bills in in_parallel(read, PARTITIONS) for bill in bills)
    return [bill for bill in holds if bill.claim.platform_id == store.platform_id]
