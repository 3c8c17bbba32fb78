"""Moved to `tollgate.metering.pricing`."""

from tollgate.metering.pricing.prices import Prices

__all__ = ["Prices"]
