"""Who pays for a call, and the money that they have."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from tollgate.base.errors import ApiError, TryLater
from tollgate.base.money import Nano, usd_text
from tollgate.identity.access.context import AuthContext


class WalletRule(NamedTuple):
    """Parts of a wallet's balance. Together they are less than all of it."""

    # While all calls together hold no more than this, nobody counts who holds what.
    open: Fraction
    # What one caller may hold beyond that.
    share: Fraction


_PUBLIC = WalletRule(Fraction(1, 4), Fraction(1, 8))
_END_USER = WalletRule(Fraction(1, 2), Fraction(1, 4))
_PLATFORM = WalletRule(Fraction(3, 4), Fraction(1, 8))


def marked_up(cost: Nano, markup_percent: float) -> Nano:
    """The price, rounded up to the nano-dollar."""
    return math.ceil(cost * _factor(markup_percent)) if markup_percent else cost


def _factor(markup_percent: float) -> Fraction:
    return 1 + Fraction(repr(markup_percent)) / 100


@dataclass(frozen=True, slots=True)
class Payer:
    auth: AuthContext
    markup_percent: float = 0.0
    # The platform's `fit_output_to_budget`.
    fit_output: bool = False

    @property
    def name(self) -> str:
        auth = self.auth
        return auth.end_user_id or auth.key_id or auth.user_id or ""

    @property
    def owns_wallet(self) -> bool:
        return self.auth.key_type == "platform" and not self.auth.end_user_id

    @property
    def wallet_rule(self) -> WalletRule:
        if self.auth.key_type == "public":
            return _PUBLIC
        return _PLATFORM if self.owns_wallet else _END_USER

    def cost_within(self, price: Nano) -> Nano:
        return math.floor(price / _factor(self.markup_percent)) if self.markup_percent else price


class Busy(TryLater):
    """The money is there, but calls in flight hold it."""

    def __init__(self, message: str) -> None:
        super().__init__("budget_busy", f"{message} Try again when one has ended.", 1)


class BeyondOpenPart(Busy):
    """The wallet has the money free, but it must come out of the caller's own share."""

    def __init__(self, cost: Nano, share: Nano, is_modest: bool) -> None:
        super().__init__("Calls in flight hold as much of the wallet as this caller may use.")
        self.cost, self.share, self.is_modest = cost, share, is_modest


@dataclass(frozen=True, slots=True)
class Funds:
    """A budget counts price, which is cost plus markup. A wallet counts cost."""

    kind: Literal["budget", "wallet"]
    unspent: Nano
    held: Nano

    @property
    def free(self) -> Nano:
        return self.unspent - self.held

    def shortfall(self, cost: Nano, advice: str) -> ApiError:
        need = f"This call may cost up to ${usd_text(cost)}"
        if self.kind == "wallet":
            # An end user may read this, so it does not give the balance.
            message = (
                f"{need}, more than the platform's wallet has for one call. Top it up{advice}."
            )
            return ApiError(402, "wallet_insufficient", message)
        left = usd_text(max(0, self.unspent))
        message = f"{need}, and the budget has ${left} left. Top it up{advice}."
        return ApiError(402, "budget_exhausted", message)

    def busy(self) -> Busy:
        return Busy(f"Calls in flight hold the rest of the {self.kind}.")
