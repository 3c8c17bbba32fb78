"""The most that a call can cost, made tighter only when that decides something."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Self

from pydantic_core import to_json

from tollgate.base import clock
from tollgate.base.errors import ApiError
from tollgate.base.money import Nano
from tollgate.base.types import Json
from tollgate.catalog.models import ProviderConfig, Tariff
from tollgate.identity.access.context import AuthContext
from tollgate.metering.pricing import bodies, tools
from tollgate.metering.pricing.bodies import Priceable
from tollgate.metering.pricing.bounds import (
    DEFAULT_SEARCHES,
    LARGEST_WINDOW,
    InputBound,
    is_one_family,
)
from tollgate.metering.pricing.ceilings import Ceiling
from tollgate.metering.pricing.grants import AMPLE_OUTPUT, FITTED_OUTPUT, Grant, Planner, Wish
from tollgate.metering.pricing.payers import Funds, Payer, marked_up
from tollgate.metering.pricing.prices import Extras, Prices
from tollgate.metering.pricing.screening import LONG_CONTEXT_BETA, without_search
from tollgate.metering.pricing.tokens import other_bytes

# For a model whose maximum the catalog does not give. Nearly every model accepts it.
DEFAULT_OUTPUT_LIMIT = 4096
LIMIT_HEADER = "tollgate-max-output-tokens"
_LONGEST_CALL = timedelta(minutes=16)
_THE_PLATFORM = Payer(AuthContext("platform"))


class Quote:
    """One for each call. It remembers what it has learnt of the input's size."""

    def __init__(self, call: Priceable, payer: Payer) -> None:
        self.call, self.payer = call, payer
        body, dialect = call.body, call.dialect
        is_long = any(beta.startswith(LONG_CONTEXT_BETA) for beta in call.betas)
        window = max(LARGEST_WINDOW, call.model.context_window or 0) if is_long else None
        self._bound = InputBound.of(body, call.model, dialect, window)
        self._is_measured, self._may_count = False, call.model.model_kind == "chat"
        self._body = body
        # What was left out because the money does not cover it.
        self.adjusted: tuple[str, ...] = ()
        self._tariffs = [tariff for config in call.configs for tariff in _tariffs(config)]
        self._extras = Extras(
            hour_cache=self._bound.caches_for_an_hour,
            hears=any(each.kind != "image" for each in self._bound.attachments),
            speaks=bool(body.get("audio")) or "audio" in str(body.get("modalities")),
        )
        may_search = tools.ToolKind.WEB_SEARCH in self._bound.tool_kinds
        asked_searches = tools.search_cap(body, dialect) if may_search else 0
        self._sets_search_cap = asked_searches is None
        self._searches = DEFAULT_SEARCHES if asked_searches is None else asked_searches
        self._asked = None
        self.wish = Wish(0, 0, is_flexible=False)
        if call.model.model_kind == "chat" and any(map(_charges_for_output, self._tariffs)):
            self._asked = bodies.asked_limit(body, dialect)
            self.wish = self._wish_for(self._asked)
        self.ceiling = self._ceiling()

    @classmethod
    def of(cls, call: Priceable, payer: Payer = _THE_PLATFORM) -> Self:
        return cls(call, payer)

    @property
    def input_tokens(self) -> int:
        return self.ceiling.input_tokens

    @property
    def output_limit(self) -> int:
        """Of each choice. 0 for a call whose output is free, or that has none."""
        return self.wish.most

    def cost(self, limit: int) -> Nano:
        return self.ceiling.cost(limit)

    def price(self, limit: int) -> Nano:
        return marked_up(self.cost(limit), self.payer.markup_percent)

    def grant(self, sources: Sequence[Funds]) -> Grant:
        """What all of them can pay for now, or else a 402 or a 429."""
        outcome = self._outcome(self.ceiling, sources)
        while self._suffers_from_input(outcome, sources) and (
            self.tighten() or self._search_less(outcome)
        ):
            outcome = self._outcome(self.ceiling, sources)
        if isinstance(outcome, ApiError):
            raise outcome
        return outcome

    def limit_within(self, sources: Sequence[Funds]) -> int:
        return self.grant(sources).limit

    def tighten(self) -> bool:
        """Take the next step towards the true input, cheapest first. False if none is left."""
        call = self.call
        if not self._is_measured:
            self._is_measured, self._bound = True, self._bound.measured(call.model)
        elif self._may_count and call.count_input and is_one_family(call.model):
            self._may_count = False
            unread = other_bytes(call.body, call.dialect)
            self._bound = self._bound.counted(call.count_input(), call.model, unread)
        else:
            return False
        self.ceiling = self._ceiling()
        return True

    def is_tight(self, limit: int) -> bool:
        """Whether a call with this limit took much of the money that was free."""
        return limit < min(self.output_limit, AMPLE_OUTPUT)

    def body_with(self, limit: int) -> Json:
        """The body to send. It allows no more output or searches than were held for."""
        body, dialect = self._body, self.call.dialect
        if self._sets_search_cap and self._searches:
            body = tools.with_search_cap(body, dialect, self._searches)
        return bodies.with_limit(body, dialect, limit)

    def headers(self, limit: int) -> dict[str, str]:
        is_expected = limit in (0, self._asked or self.call.model.max_output_tokens)
        return {} if is_expected else {LIMIT_HEADER: str(limit)}

    def _wish_for(self, asked: int | None) -> Wish:
        call = self.call
        most = call.model.max_output_tokens or asked or DEFAULT_OUTPUT_LIMIT
        name = bodies.limit_name(call.dialect)
        if asked is None:
            if (window := call.model.context_window) and most * 2 >= window:
                # Many servers refuse a limit that does not fit in the window beside the prompt.
                most = min(most, max(window - self._bound.tokens(), window // 16, 1))
            return Wish(min(most, bodies.least_limit(call)), most, True, name)
        most = min(asked, most)
        may_fit = self.payer.fit_output or call.always_fits or call.dialect == "messages"
        return Wish(min(most, FITTED_OUTPUT) if may_fit else most, most, False, name)

    def _ceiling(self) -> Ceiling:
        body, searches = self.call.body, max(self._searches, self._bound.own_searches)
        tokens = self._bound.tokens(searches, min(self.output_limit, FITTED_OUTPUT))
        prices = [
            Prices.at_worst(tariff, listed, body, self._extras)
            for tariff in self._tariffs
            for listed in ((tariff, tariff.prices_at(tokens)) if tariff.long_context else (tariff,))
        ]
        if not self.output_limit:
            return Ceiling(prices, tokens, searches=searches)
        predicted = len(to_json(body["prediction"])) if body.get("prediction") else 0
        return Ceiling(prices, tokens, bodies.choices(body), predicted, searches)

    def _search_less(self, outcome: Grant | ApiError) -> bool:
        """Some clients offer a search on every call. Its hold must not crowd out the answer."""
        is_short = (
            self.is_tight(outcome.limit) if isinstance(outcome, Grant) else outcome.status == 402
        )
        if not (is_short and self._sets_search_cap and self._searches):
            return False
        if self._searches > 1 and self.call.dialect != "chat":
            self._searches = 1
        elif not self.call.is_strict and (plain := without_search(self._body)).adjusted:
            self._body, self.adjusted, self._searches = plain.body, plain.adjusted, 0
        else:
            return False
        self.ceiling = self._ceiling()
        return True

    def _outcome(self, ceiling: Ceiling, sources: Sequence[Funds]) -> Grant | ApiError:
        try:
            return Planner(ceiling, self.wish, self.payer).plan(sources)
        except ApiError as refusal:
            return refusal

    def _suffers_from_input(self, outcome: Grant | ApiError, sources: Sequence[Funds]) -> bool:
        """Whether the call would do clearly better if its input were free."""
        if isinstance(outcome, Grant) and outcome.limit == self.output_limit:
            return False
        best = self._outcome(replace(self.ceiling, input_tokens=0, searches=0), sources)
        if isinstance(outcome, Grant):
            return isinstance(best, Grant) and outcome.limit < best.limit * 3 // 4
        # A call that will wait either way gets its turn sooner with a smaller hold.
        is_mostly_input = self.cost(0) * 2 > self.cost(self.wish.least)
        is_hopeless = isinstance(best, ApiError) and best.status == 402
        must_wait = isinstance(best, ApiError) and outcome.status != 402
        return not is_hopeless and (is_mostly_input or not must_wait)


def _tariffs(config: ProviderConfig) -> list[Tariff]:
    """A call that starts just before a price changes may end after it."""
    if not config.price_changes:
        return [config]
    now = clock.now()
    return [config.on(moment.date()) for moment in (now, now + _LONGEST_CALL)]


def _charges_for_output(tariff: Tariff) -> bool:
    lists = (tariff, tariff.long_context or tariff)
    return any(each.output_usd_per_mtok or each.audio_output_usd_per_mtok for each in lists)
