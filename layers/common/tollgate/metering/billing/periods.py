"""Budget periods: calendar days and months in UTC."""

from datetime import datetime
from typing import Literal

Period = Literal["one_time", "daily", "monthly"]


def period_start(period: Period, moment: datetime, opened_at: datetime) -> datetime:
    """Of the period that `moment` is in. A one-time budget has one period, from its opening."""
    if period == "one_time":
        return opened_at
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return midnight if period == "daily" else midnight.replace(day=1)
