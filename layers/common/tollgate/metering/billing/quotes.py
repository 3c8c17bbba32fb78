"""Moved to `tollgate.metering.pricing`."""

from tollgate.metering.pricing.payers import Funds
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.screening import refuse_unpriced

__all__ = ["Funds", "Quote", "refuse_unpriced"]
