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
    id: str = Field(description="Names it in the path of the routes that manage it.")
    platform_id: str = Field(description="The platform whose events it is sent.")
    url: str = Field(description="Where events are posted.")
    events: list[EventType] = Field(description="The types of event that are sent there.")
    description: str | None = Field(description="Your own note about it.")
    is_active: bool = Field(description="While false, nothing is sent.")
    created_at: Timestamp = Field(description="When it was added, and its secret made.")
    updated_at: Timestamp = Field(description="When its settings last changed.")


def webhooks(store: Store) -> Repository[Webhook]:
    return Repository(store, Webhook)
