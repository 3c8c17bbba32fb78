"""The most that a call can cost at each output limit, whichever provider serves it."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

from tollgate.base.money import Nano
from tollgate.metering.pricing.prices import Prices


@dataclass(frozen=True, slots=True)
class Ceiling:
    prices: Sequence[Prices]
    input_tokens: int
    choices: int = 1
    # Predicted tokens that the model rejects are billed as output, beyond the limit.
    predicted_tokens: int = 0
    searches: int = 0

    def cost(self, limit: int) -> Nano:
        output_tokens = self.choices * (limit + self.predicted_tokens)
        return max(
            prices.worst_cost(self.input_tokens, output_tokens) + self.searches * prices.search
            for prices in self.prices
        )

    def limit_within(self, amount: Nano) -> int:
        """The highest limit that `amount` covers, or -1 if it does not even cover the input."""
        if self.cost(0) > amount:
            return -1
        totals = [
            prices.output_within(amount - self.searches * prices.search, self.input_tokens)
            for prices in self.prices
            if prices.dearest_output
        ]
        return min(totals, default=sys.maxsize) // self.choices - self.predicted_tokens
