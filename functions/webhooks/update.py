from typing import ClassVar

from pydantic import Field

from tollgate.infra.api_io.models import Changes
from tollgate.infra.tenant_urls.urls import OutboundUrl
from tollgate.metering.webhooks.endpoints import Description, Events, WebhookView, webhooks
from tollgate.routes import PLATFORM, Request, platform, route


class WebhookChanges(Changes):
    nullable: ClassVar = frozenset({"description"})

    url: OutboundUrl | None = Field(None, description="A new address, also for pending retries.")
    events: Events | None = Field(None, description="Replaces the whole list of event types.")
    description: Description | None = Field(None, description="A note, or null to remove it.")
    is_active: bool | None = Field(None, description="False stops deliveries, and drops retries.")


@route("PATCH", PLATFORM + "/webhooks/{webhookId}", platform("webhooks.write", on="webhookId"))
def handler(request: Request, body: WebhookChanges) -> WebhookView:
    """Change a webhook. Deliveries that wait for a retry follow the change."""
    webhook = webhooks(request.store).update(
        request.params["webhookId"], lambda old: old.changed(**body.given())
    )
    return WebhookView.of(webhook)
