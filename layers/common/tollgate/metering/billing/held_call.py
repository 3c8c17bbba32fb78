"""A call that may go ahead: what to send for it, and how it is ended."""

import time
from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from tollgate.base.errors import ApiError, Unavailable
from tollgate.base.ids import made_at
from tollgate.base.money import Nano
from tollgate.base.telemetry import count
from tollgate.identity.audit.trail import harmless
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.admission import forget
from tollgate.metering.billing.budgets import cached_budget
from tollgate.metering.billing.calls import Call, Outcome
from tollgate.metering.billing.holds import Bill
from tollgate.metering.billing.retries import PATIENCE_SECONDS
from tollgate.metering.billing.settlement import settle
from tollgate.metering.billing.wallets import cached_wallet
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow, Try
from tollgate.metering.calls.tickets import row_id_for
from tollgate.metering.pricing.payers import Payer, marked_up
from tollgate.metering.pricing.turns import Turn
from tollgate.providers.model import ProviderError

# Time kept back to leave a bill for the resolver.
_RESERVE_SECONDS = 2
# A platform can have any number of keys to fail over to.
_MOST_ATTEMPTS = 10


class Hold:
    """Only the first `settle` or `release` counts, and neither raises.

    `turn` is None for a call that no budget and no enforced wallet limits.
    """

    def __init__(
        self,
        call: Call,
        bill: Bill,
        payer: Payer,
        deadline: float,
        adjusted: tuple[str, ...] = (),
        turn: Turn | None = None,
    ) -> None:
        self._bill, self._payer, self._deadline, self._turn = bill, payer, deadline, turn
        self._visit, self._store = call.visit, Store(bill.claim.platform_id)
        self._started = time.monotonic()
        self._has_ended = False
        self.has_budget = bill.row.budget_id is not None
        self.output_limit = limit = bill.claim.output_limit
        # To send in place of the call's own: it has the output limit that was paid for.
        self.body = turn.quote.body_with(limit) if turn else call.body
        self.betas = call.betas
        self.headers: dict[str, str] = turn.quote.headers(limit) if turn else {}
        # The fields that were left out.
        self.adjusted = (*adjusted, *(turn.quote.adjusted if turn else ()))
        # Once it has ended.
        self.cost: Nano = 0
        self.price: Nano = 0

    def settle(self, outcome: Outcome) -> Nano:
        """Charge for what was used, and give the price."""
        usage, turn = outcome.usage, self._turn
        held = turn.quote.cost(self.output_limit) if turn and self._bill.claim.wallet else 0
        cost = outcome.prices.cost(usage)
        if held and outcome.estimated:
            # Only a provider's own count may take anyone past their cap.
            cost = min(cost, held)
        is_over = 0 < held < cost
        if is_over:
            count("HoldsExceeded")
        self._end(
            outcome.error,
            outcome.attempts,
            status=outcome.status,
            provider_id=outcome.provider_id,
            provider=outcome.provider_slug,
            provider_model_id=outcome.provider_model_id,
            prompt_tokens=usage.input_tokens,
            completion_tokens=usage.output_tokens,
            cache_read_tokens=usage.cache_read_tokens,
            cache_write_tokens=usage.cache_write_tokens,
            reasoning_tokens=usage.reasoning_tokens,
            token_count_method="estimated" if outcome.estimated else "reported",
            cost=cost,
            price=marked_up(cost, self._payer.markup_percent),
            billing_status="over_hold" if is_over else "billed",
        )
        return self.price

    def release(
        self,
        error: ApiError | None = None,
        provider_id: str | None = None,
        provider_slug: str | None = None,
        provider_model_id: str | None = None,
        attempts: Sequence[Try] = (),
    ) -> None:
        """End a call that produced nothing, at no cost."""
        self._end(
            error,
            attempts,
            status="error",
            provider_id=provider_id,
            provider=provider_slug,
            provider_model_id=provider_model_id,
        )

    def _end(self, error: ApiError | None, attempts: Sequence[Try], **facts: Any) -> None:
        if self._has_ended:
            return
        self._has_ended = True
        bill, visit, now = self._bill, self._visit, time.monotonic()
        is_audit = facts["status"] == "success" and bill.ticket.origin and visit and not visit.amend
        row_id = row_id_for(bill.claim.ticket)
        row = bill.row.changed(
            id=row_id,
            created_at=made_at(row_id),
            latency_ms=round((now - self._started) * 1000),
            error_code=error.code if error else None,
            error_message=_describe(error) if error else None,
            attempts=tuple(map(_fit_to_keep, attempts[-_MOST_ATTEMPTS:])),
            http_status=HTTPStatus.OK.value if is_audit else None,
            **facts,
        )
        self.cost, self.price = row.cost, row.price
        patience = min(PATIENCE_SECONDS, self._deadline - now - _RESERVE_SECONDS)
        booked = settle(bill.model_copy(update={"row": row}), patience)
        if booked and is_audit and visit:
            visit.amend = lambda status, code: self._amend(booked, status, code)
        if self._turn:
            self._turn.end()
            if bill.claim.wallet and self._turn.quote.is_tight(self.output_limit):
                self._refresh_cache()

    def _amend(self, row: CallRow, status: int, error_code: str | None) -> None:
        call_log(self._store).append(row.changed(http_status=status, error_code=error_code))

    def _refresh_cache(self) -> None:
        """The next call will ask for all that is left too, so it must know how much that is."""
        claim = self._bill.claim
        entries: list[Cached[Any]] = []
        if claim.wallet and claim.wallet.amount:
            entries.append(cached_wallet(self._store))
        if claim.budget and claim.end_user_id:
            entries.append(cached_budget(self._store, claim.end_user_id))
        for entry in entries:
            forget(entry.name)
            with suppress(Unavailable):
                _ = entry.value


def _fit_to_keep(attempt: Try) -> Try:
    return attempt._replace(reason=harmless(attempt.reason)) if attempt.reason else attempt


def _describe(error: ApiError) -> str:
    """Never in the provider's own words, which can quote the prompt."""
    if isinstance(error, ProviderError) and error.upstream_status:
        return f"{error.code}: the provider answered {error.upstream_status}"
    return error.code
