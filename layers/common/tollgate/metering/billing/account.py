"""What a model call needs of billing: hold its worst cost, then settle its real one."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from tollgate.base import clock
from tollgate.base.errors import ApiError, InvalidApiKey, Unavailable
from tollgate.base.ids import new_id
from tollgate.base.money import Nano
from tollgate.base.telemetry import count
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.tenants.platforms import Platform, cached_platform
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.admission import Admission, forget
from tollgate.metering.billing.budgets import cached_budget
from tollgate.metering.billing.calls import Call, Outcome
from tollgate.metering.billing.holds import Bill, Claim
from tollgate.metering.billing.quotes import Quote, refuse_unpriced
from tollgate.metering.billing.retries import PATIENCE_SECONDS
from tollgate.metering.billing.settlement import settle
from tollgate.metering.billing.wallets import cached_wallet
from tollgate.metering.calls.rows import Try
from tollgate.metering.limits.terms import CachedTerms
from tollgate.metering.usage.logs import UsageRow
from tollgate.providers.model import ProviderError
from tollgate.providers.parameters import OUTPUT_LIMITS, output_limit

# A hold outlasts its invocation by this much, so that clocks need not agree.
GRACE_SECONDS = 30
# Time kept back to leave a bill for the resolver.
_RESERVE_SECONDS = 2


class Account:
    """Who pays: the platform's wallet, and the end user's budget if they have one."""

    def __init__(
        self,
        auth: AuthContext,
        platform: Cached[Platform | None] | None = None,
        terms: CachedTerms | None = None,
    ) -> None:
        self._auth = auth
        self._platform = platform or cached_platform(auth.store)
        self._terms = terms or CachedTerms(auth.store, auth.end_user_id, self._platform)
        self._wallet = cached_wallet(auth.store)
        self._budget = cached_budget(auth.store, auth.end_user_id) if auth.end_user_id else None

    @property
    def entries(self) -> list[Cached[Any]]:
        """To prefetch together with the request's other cache reads."""
        return [self._platform, self._wallet, *([self._budget] if self._budget else [])]

    def require_funds(self) -> None:
        """For work that holds nothing: a 402 if no model call could follow it."""
        budget = self._budget.value if self._budget else None
        if budget and budget.is_suspended:
            raise ApiError(402, "budget_suspended", "This budget is suspended.")
        if budget and budget.remaining <= 0 and not budget.is_due_to_turn:
            raise budget.funds.shortfall(1, "")

    def hold(self, call: Call, deadline: float) -> "Hold":
        """`deadline` is when the invocation is ended, on the time.monotonic() clock."""
        auth, platform = self._auth, self._platform.value
        if platform is None:
            raise InvalidApiKey("its platform has been deleted.")
        budget = self._budget.value if self._budget else None
        wallet = self._wallet.value if platform.wallet_enforced else None
        row = UsageRow(
            request_id=call.request_id,
            request_type=call.request_type,
            end_user_id=auth.end_user_id,
            api_key_id=auth.key_id,
            model=call.model.slug,
            model_id=call.model.id,
            metadata=call.metadata or {},
        )
        expires = int(time.time() + deadline - time.monotonic()) + GRACE_SECONDS
        claim = Claim(id=row.id, platform_id=platform.id, expires=expires)
        if budget is None and wallet is None:
            return Hold(call, claim, row, deadline)
        if budget:
            refuse_unpriced(call.body)
        quote = Quote.of(call)
        claim = Admission(auth.store, budget, wallet).admit(quote, Bill(claim=claim, row=row))
        return Hold(call, claim, row, deadline, is_tight=quote.is_tight(claim.output_limit))


class Hold:
    """A call that may go ahead. Only the first `settle` or `release` counts, and neither raises."""

    def __init__(
        self, call: Call, claim: Claim, row: UsageRow, deadline: float, is_tight: bool = False
    ) -> None:
        self._claim, self._row, self._deadline = claim, row, deadline
        self._is_tight = is_tight and bool(claim.amount)
        self._started = time.monotonic()
        self._cost: Nano | None = None
        # To send in place of the call's own: it has the output limit that was paid for.
        self.body: Json = call.body
        self.headers: dict[str, str] = {}
        self.betas = call.betas
        self.adjusted: tuple[str, ...] = ()
        self.has_budget = claim.budget is not None
        self.cost = self.price = 0
        self.output_limit = limit = claim.output_limit
        if limit and limit != (asked := output_limit(call.body)):
            names = [name for name in OUTPUT_LIMITS if call.body.get(name)] or ["max_tokens"]
            self.body = call.body | dict.fromkeys(names, limit)
            if limit != (asked or call.model.max_output_tokens):
                self.headers["tollgate-max-output-tokens"] = str(limit)

    def settle(self, outcome: Outcome) -> Nano:
        """Charge for what was used, and give the cost."""
        usage, held = outcome.usage, self._claim.amount
        cost = outcome.prices.cost(usage)
        if held and outcome.estimated:
            # Only a provider's own count may take anyone past their cap.
            cost = min(cost, held)
        is_over = 0 < held < cost
        if is_over:
            count("HoldsExceeded")
        return self._end(
            outcome.error,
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
            billing_status="over_hold" if is_over else "billed",
        )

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
            status="error",
            provider_id=provider_id,
            provider=provider_slug,
            provider_model_id=provider_model_id,
        )

    def _end(self, error: ApiError | None, **facts: Any) -> Nano:
        if self._cost is None:
            now, moment = time.monotonic(), clock.now()
            row = self._row.changed(
                id=new_id(),
                created_at=moment,
                updated_at=moment,
                latency_ms=round((now - self._started) * 1000),
                error_message=_describe(error) if error else None,
                **facts,
            )
            self.cost = self.price = self._cost = row.cost
            patience = min(PATIENCE_SECONDS, self._deadline - now - _RESERVE_SECONDS)
            settle(Bill(claim=self._claim, row=row), patience)
            if self._is_tight:
                self._refresh_cache()
        return self._cost

    def _refresh_cache(self) -> None:
        """The next call will ask for all that is left too, so it must know how much that is."""
        store, claim = Store(self._claim.platform_id), self._claim
        entries: list[Cached[Any]] = [] if claim.wallet_shard is None else [cached_wallet(store)]
        if claim.budget:
            entries.append(cached_budget(store, claim.budget.end_user_id))
        for entry in entries:
            forget(entry.name)
            with suppress(Unavailable):
                _ = entry.value


def _describe(error: ApiError) -> str:
    """Never in the provider's own words, which can quote the prompt."""
    if isinstance(error, ProviderError) and error.upstream_status:
        return f"{error.code}: the provider answered {error.upstream_status}"
    return error.code
