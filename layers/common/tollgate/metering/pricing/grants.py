"""How much output a call gets from the money at hand, so that other calls can run beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from tollgate.base.errors import ApiError
from tollgate.base.money import Nano
from tollgate.metering.pricing.ceilings import Ceiling
from tollgate.metering.pricing.payers import BeyondOpenPart, Funds, Payer, marked_up

# `fit_output_to_budget` lowers no limit below this, and most answers fit in it.
FITTED_OUTPUT = 4096
# A call without a limit waits rather than be cut shorter than this by other calls' holds.
_USEFUL_OUTPUT = 1024
# It may take half of the money for this much output, and beyond that only a part.
AMPLE_OUTPUT = 8192
_PART_ALONE = {"budget": 4, "wallet": 32}
_PART_IN_COMPANY = {"budget": 16, "wallet": 32}
# With ample output, the size of an everyday call. One such may use a wallet to its end.
_MODEST_INPUT = 16_384


@dataclass(frozen=True, slots=True)
class Grant:
    limit: int
    # To hold on the wallet, and on the budget.
    cost: Nano
    price: Nano
    # What must still be free after the hold. If it is not, the plan was made on stale facts.
    budget_keep: Nano = 0
    wallet_keep: Nano = 0


@dataclass(frozen=True, slots=True)
class Wish:
    """The output limits that a call can do with."""

    least: int
    most: int
    # The caller set no limit.
    is_flexible: bool
    # The caller's name for the limit.
    name: str = "max_tokens"
    # It has waited as long as it may, so it takes less rather than nothing.
    is_last_try: bool = False
    # What it has taken of its caller's share of the wallet.
    share: Nano = 0


class Planner:
    def __init__(self, ceiling: Ceiling, wish: Wish, payer: Payer) -> None:
        self._ceiling, self._wish, self._payer = ceiling, wish, payer

    def plan(self, sources: Sequence[Funds]) -> Grant:
        """Or a 402 if the call cannot be paid for, and a 429 if it cannot just now."""
        wish = self._wish
        each_alone = {funds: self._alone(funds) for funds in sources}
        alone = min([wish.most, *each_alone.values()])
        if wish.is_last_try or (alone < wish.most and not wish.is_flexible):
            needed = wish.least
        else:
            needed = max(wish.least, min(alone, _USEFUL_OUTPUT)) if wish.is_flexible else alone
        limit = min([wish.most, *(self._now(*each, needed) for each in each_alone.items())])
        cost = self._ceiling.cost(limit)
        price = marked_up(cost, self._payer.markup_percent)
        keep = {"budget": 0, "wallet": 0}
        for funds in sources:
            if funds.kind == "wallet":
                keep["wallet"] = self._wallet_keep(funds, limit, cost)
            elif wish.is_flexible and limit > FITTED_OUTPUT:
                # An eighth of slack, since charges do not end the cached budget.
                in_company = _PART_IN_COMPANY["budget"] * price
                keep["budget"] = max(0, min(funds.free * 7 // 8, in_company) - price)
        return Grant(limit, cost, price, keep["budget"], keep["wallet"])

    def _alone(self, funds: Funds) -> int:
        """The limit that it would get with no other call in flight."""
        wish, affordable = self._wish, self._affordable(funds, funds.unspent)
        most = min(affordable, self._one_calls_most(funds))
        if most < wish.least:
            raise self._shortfall(funds)
        if not wish.is_flexible:
            return wish.most if most >= wish.most else max(wish.least, most * 3 // 4)
        parts = (affordable // _PART_ALONE[funds.kind], min(AMPLE_OUTPUT, affordable // 2))
        return min(most, max(*parts, _USEFUL_OUTPUT, wish.least))

    def _now(self, funds: Funds, alone: int, needed: int) -> int:
        wish, affordable = self._wish, self._affordable(funds, funds.free)
        if affordable < needed:
            raise funds.busy()
        limit = min(affordable, alone)
        if wish.is_flexible and funds.held:
            limit = min(limit, max(affordable // _PART_IN_COMPANY[funds.kind], FITTED_OUTPUT))
        if funds.kind == "wallet" and limit < wish.most and not self._payer.owns_wallet:
            # The caller is told the limit, and must not learn the balance from it.
            return max(wish.least, _coarse(limit))
        return limit

    def _one_calls_most(self, funds: Funds) -> int:
        if funds.kind == "budget":
            return self._wish.most
        open_part = _part(funds.unspent, self._payer.wallet_rule.open)
        return max(self._ceiling.limit_within(open_part), self._modest_limit())

    def _wallet_keep(self, wallet: Funds, limit: int, cost: Nano) -> Nano:
        is_modest = limit <= self._modest_limit()
        if (is_modest and self._payer.owns_wallet) or cost <= self._wish.share:
            return 0
        rule = self._payer.wallet_rule
        open_part = _part(wallet.unspent, rule.open)
        if wallet.held + cost > open_part:
            raise BeyondOpenPart(cost, _part(wallet.unspent, rule.share), is_modest)
        return wallet.unspent - open_part

    def _modest_limit(self) -> int:
        ceiling = self._ceiling
        is_small = self._payer.owns_wallet or ceiling.input_tokens <= _MODEST_INPUT
        return AMPLE_OUTPUT // ceiling.choices if is_small else -1

    def _affordable(self, funds: Funds, amount: Nano) -> int:
        is_price = funds.kind == "budget"
        return self._ceiling.limit_within(self._payer.cost_within(amount) if is_price else amount)

    def _shortfall(self, funds: Funds) -> ApiError:
        wish, ceiling = self._wish, self._ceiling
        most = min(self._affordable(funds, funds.unspent), self._one_calls_most(funds))
        advice = ""
        if most > 0 and wish.is_flexible:
            advice = f": the model needs room for {wish.least:,} tokens of output"
        elif most > 0:
            advice = f", or lower `{wish.name}`"
            if wish.least > FITTED_OUTPUT:
                advice += ". With the setting `fit_output_to_budget`, the platform has it lowered"
        elif funds.unspent > 0 and ceiling.searches:
            advice = ", or allow fewer web searches"
        elif funds.unspent > 0 and most < 0:
            advice = f", or send less: this input can come to {ceiling.input_tokens:,} tokens"
        price = marked_up(ceiling.cost(wish.least), self._payer.markup_percent)
        return funds.shortfall(price, advice)


def _part(amount: Nano, part: Fraction) -> Nano:
    return amount * part.numerator // part.denominator


def _coarse(limit: int) -> int:
    """Down to 2, 8, 32, and so on: each step is four times the last."""
    return 1 << ((limit.bit_length() - 2) // 2 * 2 + 1) if limit > 1 else limit
