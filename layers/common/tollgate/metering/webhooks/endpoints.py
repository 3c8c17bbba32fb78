"""A webhook: a URL, the events that it is sent, and the secret that signs them."""

from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import Sealed
from tollgate.metering.webhooks.events import EventType

# Every event is matched against all of a platform's webhooks, which are one cache entry.
MOST_WEBHOOKS = 20

Events = Annotated[
    list[EventType],
    Field(min_length=1, max_length=50),
    AfterValidator(lambda events: list(dict.fromkeys(events))),
]
Description = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]


class Webhook(Record):
    kind = "webhooks"
    noun = "webhook"

    platform_id: str
    url: str
    events: list[str]
    description: str | None = None
    is_active: bool = True
    sealed_secret: Sealed

    def wants(self, event_type: str) -> bool:
        return self.is_active and event_type in self.events


class WebhookView(View):
    id: str
    platform_id: str
    url: str
    events: list[EventType]
    description: str | None
    is_active: bool
    created_at: Timestamp
    updated_at: Timestamp


def webhooks(store: Store) -> Repository[Webhook]:
    return Repository(store, Webhook)
