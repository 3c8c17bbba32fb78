"""A stretch of time, as whole UTC days and the parts of a day at its ends."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from tollgate.base import clock
from tollgate.base.errors import Invalid
from tollgate.base.ids import first_id_at

# The most rows that are read to add up part of a day.
MOST_ROWS_OF_A_DAY = 24_000

_EARLIEST, _LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)


class Span(NamedTuple):
    start: datetime
    # It is not in the span itself.
    end: datetime

    @staticmethod
    def of(start: datetime | None, end: datetime | None) -> "Span":
        low, high = (
            min(max(edge, _EARLIEST), _LATEST) for edge in (start or _EARLIEST, end or _LATEST)
        )
        # The rest of today is empty, so today's total will do.
        return Span(low, _next_midnight(high) if high >= clock.now() else high)

    @property
    def ids(self) -> tuple[str, str]:
        """Bounds for the ids of the rows that were made in it."""
        return first_id_at(self.start), first_id_at(self.end)

    def split(self) -> tuple["Span | None", list["Span"]]:
        """Its whole days, if it has any, and what is left."""
        first, last = _next_midnight(self.start), _midnight(self.end)
        if first >= last:
            return None, [self] if self.start < self.end else []
        ends = (Span(self.start, first), Span(last, self.end))
        return Span(first, last), [part for part in ends if part.start < part.end]

    def days_among(self, days: Iterable[str]) -> set[str]:
        first, last = str(self.start.date()), str(self.end.date())
        return {day for day in days if first <= day < last}

    def require_few(self, rows: int) -> None:
        if rows > MOST_ROWS_OF_A_DAY:
            raise Invalid(
                "to" if self.start == _midnight(self.start) else "from",
                "Too many calls to add up part of a day. Give `from` and `to` as bare dates.",
            )


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _next_midnight(moment: datetime) -> datetime:
    """The moment itself, if it is one."""
    return _midnight(moment - timedelta(microseconds=1)) + timedelta(days=1)
