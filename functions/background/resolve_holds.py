import time

from tollgate.base.types import Json
from tollgate.metering.billing.resolver import resolve_overdue
from tollgate.routes.request import LambdaContext

_RESERVE_SECONDS = 10


def handler(event: Json, context: LambdaContext) -> None:
    """Give back what killed calls still hold, and book the bills that calls could not."""
    seconds = context.get_remaining_time_in_millis() / 1000 - _RESERVE_SECONDS
    resolve_overdue(time.monotonic() + seconds)
