"""Time, always in UTC."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

_HOW_TO_WRITE = "must be an ISO 8601 date or time, such as 2027-01-31 or 2027-01-31T09:00:00Z"
# An unescaped "+" in a query string arrives as a space.
_SPACE_FOR_PLUS = re.compile(r"(\d[T ]\d\d:\d\d[\d:.]*) (\d\d:?\d\d)$")
# Python takes any character between date and time, so it would read `2027-01-31+02:00` as two
# o'clock, and the Unix time `1801011212345` as a day in 1801.
_STARTS_WITH_A_DATE = re.compile(r"\s*\d{4}-?\d\d-?\d\d([Tt\s]|$)")


def now() -> datetime:
    """The present, to the millisecond: the precision that timestamps are stored and shown in."""
    moment = datetime.now(UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def iso(moment: datetime) -> str:
    precision = "milliseconds" if moment.microsecond else "seconds"
    return moment.astimezone(UTC).isoformat(timespec=precision).replace("+00:00", "Z")


def parse(value: object) -> datetime:
    """Read a time with any offset. A bare date or time is UTC."""
    try:
        if isinstance(value, str) and _STARTS_WITH_A_DATE.match(value):
            value = datetime.fromisoformat(_SPACE_FOR_PLUS.sub(r"\1+\2", value.strip().upper()))
        if isinstance(value, datetime):
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        pass
    raise ValueError(_HOW_TO_WRITE)


def _parse_end(value: object) -> datetime:
    moment = parse(value)
    is_bare_date = isinstance(value, str) and len(value.strip()) <= len("2027-01-31")
    return moment + timedelta(days=1) if is_bare_date and moment.year < 9999 else moment


Timestamp = Annotated[
    datetime,
    PlainValidator(parse),
    PlainSerializer(iso, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
# The exclusive end of a period. A bare date means the end of that day.
PeriodEnd = Annotated[
    datetime, PlainValidator(_parse_end), WithJsonSchema({"type": "string", "format": "date-time"})
]
