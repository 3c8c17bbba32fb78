"""A delivery: one event for one webhook, so that a slow or dead receiver delays no other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from pydantic import BaseModel

from tollgate.base.types import Json
from tollgate.infra.queues import Queue
from tollgate.infra.storage.store import Store
from tollgate.metering.webhooks.endpoints import webhooks


class Delivery(BaseModel):
    platform_id: str
    webhook_id: str
    event_type: str
    event_id: str
    body: str
    # SQS counts a message's attempts, and one that is put off becomes a new message.
    earlier_attempts: int = 0
    times_put_off: int = 0


def enqueue(queue: Queue, deliveries: Sequence[Delivery], delay_seconds: int = 0) -> None:
    queue.send(deliveries, delay_seconds, tenant_of=lambda delivery: delivery.platform_id)


def deliveries_of(announcements: Iterable[Json]) -> Iterator[Delivery]:
    by_platform: dict[str, list[Json]] = defaultdict(list)
    for announcement in announcements:
        by_platform[announcement["platform_id"]].append(announcement)
    for platform_id, events in by_platform.items():
        for webhook in webhooks(Store(platform_id)).cached_all().value:
            for event in events:
                if webhook.wants(event["event_type"]):
                    yield Delivery(webhook_id=webhook.id, **event)
