"""Money is whole nano-dollars. Dollars exist only in requests and replies."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field

Nano = int

_PER_USD = 10**9
_MOST_USD = 10**9


def _read_digits(value: object) -> object:
    """Many languages write a decimal type into JSON as text. A comma could mean two things."""
    if not isinstance(value, str):
        return value
    if not re.fullmatch(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)", value.strip()):
        raise ValueError("must be a number with a decimal point and no other mark, such as 1250.5")
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", value.strip()):
        raise ValueError(
            f"as text it could mean {float(value):g} or {value.strip().replace('.', '')}. "
            "Send it as a JSON number"
        )
    return float(value)


# Put it last in an Annotated strict float.
PLAIN_NUMBER = BeforeValidator(_read_digits)

# Strict, so that `true` is not a dollar.
PositiveUsd = Annotated[float, Field(strict=True, ge=1 / _PER_USD, le=_MOST_USD), PLAIN_NUMBER]
NonNegativeUsd = Annotated[float, Field(strict=True, ge=0, le=_MOST_USD), PLAIN_NUMBER]


def to_nano(usd: float) -> Nano:
    """By way of the number's shortest spelling, which is what the caller wrote."""
    return round(Decimal(repr(usd)) * _PER_USD)


def to_usd(amount: Nano) -> float:
    return amount / _PER_USD


def usd_text(amount: Nano) -> str:
    """Exact: six decimals, and up to three more where they are not zero."""
    dollars, fraction = divmod(abs(amount), _PER_USD)
    decimals = f"{fraction:09d}".rstrip("0").ljust(6, "0")
    return f"{'-' if amount < 0 else ''}{dollars}.{decimals}"
