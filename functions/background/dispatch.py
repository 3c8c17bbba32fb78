import os
from collections import defaultdict

from tollgate.base.types import Json
from tollgate.infra.erasure import jobs
from tollgate.infra.queues import Queue
from tollgate.infra.storage.stream import changes_in
from tollgate.metering.webhooks import events
from tollgate.metering.webhooks.deliveries import deliveries_of, enqueue
from tollgate.routes.request import LambdaContext


def handler(event: Json, context: LambdaContext) -> None:
    """Move outbox messages to their queues. Workers take repeats, so a failed batch is redone."""
    messages: dict[str, list[Json]] = defaultdict(list)
    for change in changes_in(event):
        if change.new:
            messages[change.new["outbox"]].append(change.new["message"])
    erasures = [jobs.Job(**message) for message in messages[jobs.TOPIC]]
    Queue(os.environ["ERASURE_QUEUE_URL"]).send(erasures)
    enqueue(Queue(os.environ["WEBHOOK_QUEUE_URL"]), list(deliveries_of(messages[events.TOPIC])))
