"""Moved to `tollgate.metering.pricing`."""

from tollgate.metering.pricing.tokens import estimate_input, estimate_usage, produced_bytes

__all__ = ["estimate_input", "estimate_usage", "produced_bytes"]
