import os

from tollgate.base.types import Json
from tollgate.infra.queues import Queue
from tollgate.metering.webhooks.deliveries import Delivery
from tollgate.metering.webhooks.sending import attempt, wait_after
from tollgate.routes.request import LambdaContext


def handler(event: Json, context: LambdaContext) -> Json:
    queue = Queue(os.environ["WEBHOOK_QUEUE_URL"])
    failures = []
    for record in event["Records"]:
        if not attempt(Delivery.model_validate_json(record["body"])):
            attempts = int(record["attributes"]["ApproximateReceiveCount"])
            queue.retry_after(record["receiptHandle"], wait_after(attempts))
            failures.append({"itemIdentifier": record["messageId"]})
    return {"batchItemFailures": failures}
