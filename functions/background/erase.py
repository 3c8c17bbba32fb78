import os
import time

from tollgate.base.types import Json
from tollgate.infra.erasure.jobs import Job
from tollgate.infra.queues import Queue
from tollgate.lifecycle.erasure import work_on
from tollgate.routes.request import LambdaContext

_TIME_TO_SPARE_SECONDS = 15


def handler(event: Json, context: LambdaContext) -> None:
    seconds = context.get_remaining_time_in_millis() / 1000 - _TIME_TO_SPARE_SECONDS
    stop_at = time.monotonic() + seconds
    queue = Queue(os.environ["ERASURE_QUEUE_URL"])
    for record in event["Records"]:
        work_on(Job.model_validate_json(record["body"]), queue, stop_at)
