import os

from tollgate.base.types import Json
from tollgate.infra.queues import Queue
from tollgate.metering.webhooks.deliveries import Delivery
from tollgate.metering.webhooks.turns import deliver_in_turn
from tollgate.routes.request import LambdaContext


def handler(event: Json, context: LambdaContext) -> Json:
    queue = Queue(os.environ["WEBHOOK_QUEUE_URL"])
    failures = []
    for record in event["Records"]:
        delivery = Delivery.model_validate_json(record["body"])
        times_received = int(record["attributes"]["ApproximateReceiveCount"])
        if (wait := deliver_in_turn(delivery, times_received, queue)) is not None:
            queue.retry_after(record["receiptHandle"], wait)
            failures.append({"itemIdentifier": record["messageId"]})
    return {"batchItemFailures": failures}
