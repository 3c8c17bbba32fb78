"""The most that a call can cost, and how much output the money at hand pays for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic_core import to_json

from tollgate.base.errors import ApiError, Invalid, TryLater
from tollgate.base.money import Nano, usd_text
from tollgate.base.types import Json
from tollgate.metering.billing.calls import Call
from tollgate.metering.billing.prices import Prices
from tollgate.metering.billing.tokens import hosted_work, input_bound
from tollgate.providers.parameters import optional, output_limit

# For a model whose maximum the catalog does not give. Nearly every model accepts it.
DEFAULT_OUTPUT_LIMIT = 4096
# Rather than cut an answer shorter than this because of other calls' holds, have it wait.
_USEFUL_OUTPUT = 256
# A call that set no limit may hold all that is free for this much output, and beyond it only a
# share. Otherwise one such call would have every other wait, for money that it will hardly use.
_AMPLE_OUTPUT = 8192
_SHARES = {"budget": 4, "wallet": 32}
_MOST_CHOICES = 128
_LISTED_TIERS = (None, "auto", "default", "flex", "standard_only", "on_demand")
# These pick another model, or overrule `n` or the output limit, on some OpenAI-compatible servers.
_OVERRIDES = ("models", "preset", "n_cmpl", "n_predict", "max_new_tokens", "num_predict")


@dataclass(frozen=True, slots=True)
class Funds:
    kind: Literal["budget", "wallet"]
    unspent: Nano
    held: Nano

    def shortfall(self, cost: Nano, advice: str) -> ApiError:
        need = f"This call may cost up to ${usd_text(cost)}"
        if self.kind == "wallet":
            # An end user may read this, so it does not give the balance.
            message = f"{need}, more than the platform's wallet has. Top it up{advice}."
            return ApiError(402, "wallet_insufficient", message)
        left = usd_text(max(0, self.unspent))
        message = f"{need}, and the budget has ${left} left. Top it up{advice}."
        return ApiError(402, "budget_exhausted", message)

    def busy(self) -> TryLater:
        message = f"Calls in flight hold the rest of the {self.kind}. Try again when one has ended."
        return TryLater("budget_busy", message, 1)


@dataclass(frozen=True, slots=True)
class Quote:
    prices: Sequence[Prices]
    input_tokens: int
    # Of each choice. 0 for a call without output.
    output_limit: int = 0
    choices: int = 1
    # Predicted tokens that the model rejects are billed as output, beyond the limit.
    predicted_tokens: int = 0
    # The caller set no limit, so it may be lowered.
    is_flexible: bool = False

    @classmethod
    def of(cls, call: Call) -> Self:
        body, model = call.body, call.model
        input_tokens = input_bound(body, model)
        listed = [*call.configs, *(config.prices_at(input_tokens) for config in call.configs)]
        possible = [Prices.of(each) for each in dict.fromkeys(listed)]
        if model.model_kind == "embedding" or not any(prices.output for prices in possible):
            return cls(possible, input_tokens)
        asked = output_limit(body)
        most = model.max_output_tokens or asked or DEFAULT_OUTPUT_LIMIT
        return cls(
            possible,
            input_tokens,
            output_limit=min(asked or most, most),
            choices=max(_choices(body, "n"), _choices(body, "best_of")),
            predicted_tokens=len(to_json(body["prediction"])) if body.get("prediction") else 0,
            is_flexible=asked is None,
        )

    def cost(self, limit: int) -> Nano:
        output_tokens = self.choices * (limit + self.predicted_tokens)
        return max(prices.worst_cost(self.input_tokens, output_tokens) for prices in self.prices)

    def limit_within(self, sources: Sequence[Funds]) -> int:
        """The output limit that all of them can pay for now, or else a 402 or a 429."""
        least = 1 if self.is_flexible else self.output_limit
        for funds in sources:
            if self.cost(least) > funds.unspent:
                raise funds.shortfall(self.cost(least), self._advice(funds))
        if self.is_flexible:
            least = min(_USEFUL_OUTPUT, *(self._affordable(funds.unspent) for funds in sources))
        for funds in sources:
            if self.cost(least) > funds.unspent - funds.held:
                raise funds.busy()
        return min(map(self._fair_limit, sources))

    def is_tight(self, limit: int) -> bool:
        """Whether a call with this limit took all the money that was free."""
        return limit < min(self.output_limit, _AMPLE_OUTPUT)

    def _fair_limit(self, funds: Funds) -> int:
        free = funds.unspent - funds.held
        within_share = self._affordable(free // _SHARES[funds.kind])
        return min(self._affordable(free), max(_AMPLE_OUTPUT, within_share))

    def _advice(self, funds: Funds) -> str:
        if self.cost(0) < funds.unspent:
            return "" if self.is_flexible else ", or lower `max_tokens`"
        if funds.unspent > 0:
            return f", or send less: this input can come to {self.input_tokens:,} tokens"
        return ""

    def _affordable(self, amount: Nano) -> int:
        limits = [
            prices.output_within(amount, self.input_tokens) // self.choices - self.predicted_tokens
            for prices in self.prices
            if prices.output and self.is_flexible
        ]
        return min([self.output_limit, *limits])


def refuse_unpriced(body: Json) -> None:
    """Keep an end user from running up a provider's bill in ways that their budget cannot see."""
    unpriced = [name for name in _OVERRIDES if body.get(name) is not None]
    if hosted := hosted_work(body):
        unpriced.append(hosted)
    if body.get("service_tier") not in _LISTED_TIERS:
        unpriced.append("service_tier")
    if unpriced:
        raise Invalid(
            unpriced[0],
            f"'{unpriced[0]}' can cost more than the model's listed prices, "
            "so it cannot be used under a budget. Leave it out.",
        )


def _choices(body: Json, name: str) -> int:
    count = optional(body, name, int)
    if count is not None and not 1 <= count <= _MOST_CHOICES:
        raise Invalid(name, f"'{name}' must be from 1 to {_MOST_CHOICES}.")
    return count or 1
