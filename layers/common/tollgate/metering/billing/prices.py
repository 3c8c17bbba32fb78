"""What tokens cost at one provider."""

from dataclasses import dataclass
from typing import Self

from tollgate.base.money import Nano, to_nano
from tollgate.catalog.models import PriceList
from tollgate.providers.model import Usage

_MILLION = 1_000_000


@dataclass(frozen=True, slots=True)
class Prices:
    """For a million tokens. A call's cost is rounded up to the nano-dollar, once."""

    input: Nano
    output: Nano
    cache_read: Nano
    cache_write: Nano

    @classmethod
    def of(cls, listed: PriceList) -> Self:
        plain = listed.input_usd_per_mtok
        read, write = listed.cache_read_usd_per_mtok, listed.cache_write_usd_per_mtok
        return cls(
            input=to_nano(plain),
            output=to_nano(listed.output_usd_per_mtok),
            cache_read=to_nano(plain if read is None else read),
            cache_write=to_nano(plain if write is None else write),
        )

    def cost(self, usage: Usage) -> Nano:
        uncached = max(0, usage.input_tokens - usage.cache_read_tokens - usage.cache_write_tokens)
        return _round_up(
            uncached * self.input
            + usage.cache_read_tokens * self.cache_read
            + usage.cache_write_tokens * self.cache_write
            + max(usage.output_tokens, usage.reasoning_tokens) * self.output
        )

    def worst_cost(self, input_tokens: int, output_tokens: int) -> Nano:
        return _round_up(input_tokens * self._dearest_input + output_tokens * self.output)

    def output_within(self, amount: Nano, input_tokens: int) -> int:
        """The most output tokens that `amount` covers. Output must not be free."""
        return (amount * _MILLION - input_tokens * self._dearest_input) // self.output

    @property
    def _dearest_input(self) -> Nano:
        # Some providers write to their cache unasked.
        return max(self.input, self.cache_read, self.cache_write)


def _round_up(millionths: int) -> Nano:
    return -(-millionths // _MILLION)
