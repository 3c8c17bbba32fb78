"""The usage log: a row for every model call that was let through. It holds no prompt."""

from tollgate.metering.calls.rows import (
    BillingStatus,
    CountMethod,
    Status,
    end_user_listing,
    model_listing,
)
from tollgate.metering.format_1.log import LOG_SHARDS, UsageRow
from tollgate.metering.format_1.log import usage_journal as usage_log

__all__ = [
    "LOG_SHARDS",
    "BillingStatus",
    "CountMethod",
    "Status",
    "UsageRow",
    "end_user_listing",
    "model_listing",
    "usage_log",
]
