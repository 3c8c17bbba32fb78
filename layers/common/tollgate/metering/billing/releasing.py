"""Ending a call's holds, and charging for its row. All of it is safe to repeat.

The row is stored first. So a mark that is left over always leads to the row, if there is one.
"""

import time
from contextlib import suppress

from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed, Write, commit, commit_each, may_land_late
from tollgate.metering.billing import budgets, crowds, wallets
from tollgate.metering.billing.budgets import Budget
from tollgate.metering.billing.holds import Claim
from tollgate.metering.calls import tickets
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow


class Release:
    """`row` is None for a call that was never let through."""

    def __init__(self, claim: Claim, row: CallRow | None) -> None:
        self._claim, self.row = claim, row
        self._store = Store(claim.platform_id)
        self._end_user_id = claim.end_user_id or ""

    def run(self, is_in_time: bool = True) -> None:
        """`is_in_time`: the call's own first try, with its holds all placed and not expired."""
        claim, store, row = self._claim, self._store, self.row
        on_wallet = claim.wallet and wallets.ending(store, claim.wallet, row)
        if on_wallet and claim.is_crowded:
            self._run_witnessed(on_wallet, is_in_time)
            return
        wallet, budget = commit_each([on_wallet, self._on_budget(is_witnessed=False)])
        self._after_wallet(wallet)
        self._after_budget(budget)

    def _run_witnessed(self, on_wallet: Write, is_in_time: bool) -> None:
        on_budget = self._on_budget(is_witnessed=True)
        assert on_budget and self._claim.budget
        budget: Item | ConditionFailed | None
        if is_in_time:
            started = time.monotonic()
            (budget,) = commit_each([on_budget])
            if may_land_late(started):
                crowds.keep_receipt(self._store, self._end_user_id, self._claim.budget)
        else:
            # Another may be at it too, and only the wallet's mark says for sure that none has been.
            try:
                commit(on_wallet, on_budget)
                return
            except ConditionFailed as refused:
                budget = refused
            if budget.write is on_wallet:
                (budget,) = commit_each([self._on_budget(is_witnessed=False)])
        self._after_budget(budget)
        self._after_wallet(*commit_each([on_wallet]))
        if isinstance(budget, dict):
            crowds.thin_out(self._store, self._end_user_id, budget)

    def _on_budget(self, is_witnessed: bool) -> Write | None:
        mark, epoch = self._claim.budget, self._claim.epoch
        if mark is None:
            return None
        return budgets.ending(self._store, self._end_user_id, epoch, mark, self.row, is_witnessed)

    def _after_wallet(self, answer: Item | ConditionFailed | None) -> None:
        mark, row = self._claim.wallet, self.row
        # A shard that is gone was erased with its platform.
        if isinstance(answer, ConditionFailed) and answer.found and mark and row and row.cost:
            charge = wallets.booking(self._store, mark.shard or 0, -row.cost, row.id, is_news=True)
            self._pay_if_abandoned("wallet", charge)

    def _after_budget(self, answer: Item | ConditionFailed | None) -> None:
        mark, row = self._claim.budget, self.row
        if not isinstance(answer, ConditionFailed) or mark is None:
            return
        budget = Budget.decode(answer.found) if answer.found else None
        if budget and mark.receipt in budget.receipts:
            return
        if budget and budget.epoch == self._claim.epoch:
            if row and row.price:
                charge = budgets.booking(self._store, self._end_user_id, budget.epoch, row)
                self._pay_if_abandoned("budget", charge)
            return
        # Its period has turned, or its budget has gone: it gets a ledger row, and counts in none.
        is_marked = budget is not None and mark.text in budget.holds
        is_replaced = budget is None or (row is not None and budget.id != row.budget_id)
        if row and row.price and (is_marked or is_replaced or self._claim.is_crowded):
            self.row = row = row.changed(is_late=True)
            call_log(self._store).append(row)
        if is_marked:
            commit_each([budgets.dropping(self._store, self._end_user_id, mark, row)])

    def _pay_if_abandoned(self, payer: str, charge: Write) -> None:
        """The mark is gone: this has been done, unless the call was given up for dead."""
        name = self._claim.ticket
        ticket = tickets.read_tickets(self._store, [name]).get(name)
        if ticket and ticket.abandoned:
            with suppress(ConditionFailed):
                commit(tickets.noting(self._store, name, f"{payer}_paid", True), charge)
