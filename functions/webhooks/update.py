from typing import ClassVar

from tollgate.infra.api_io.models import Changes
from tollgate.infra.tenant_urls.urls import OutboundUrl
from tollgate.metering.webhooks.endpoints import Description, Events, WebhookView, webhooks
from tollgate.routes import PLATFORM, Request, platform, route


class WebhookChanges(Changes):
    nullable: ClassVar = frozenset({"description"})

    url: OutboundUrl | None = None
    events: Events | None = None
    description: Description | None = None
    is_active: bool | None = None


@route("PATCH", PLATFORM + "/webhooks/{webhookId}", platform("webhooks.write", on="webhookId"))
def handler(request: Request, body: WebhookChanges) -> WebhookView:
    """Change a webhook. Deliveries that wait for a retry follow the change."""
    webhook = webhooks(request.store).update(
        request.params["webhookId"], lambda old: old.changed(**body.given())
    )
    return WebhookView.of(webhook)
