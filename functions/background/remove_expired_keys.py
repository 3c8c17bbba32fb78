from tollgate.base.types import Json
from tollgate.identity.keys.lifecycle import remove_expired_keys
from tollgate.routes.request import LambdaContext

_TIME_TO_SPARE_MS = 15_000


def handler(event: Json, context: LambdaContext) -> None:
    for _ in remove_expired_keys():
        if context.get_remaining_time_in_millis() < _TIME_TO_SPARE_MS:
            return
