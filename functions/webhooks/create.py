from pydantic import Field

from tollgate.infra.api_io.models import Input
from tollgate.infra.tenant_urls.urls import OutboundUrl
from tollgate.metering.webhooks.endpoints import Description, Events
from tollgate.metering.webhooks.management import CreatedWebhook, add_webhook
from tollgate.routes import PLATFORM, Request, platform, route


class NewWebhook(Input):
    url: OutboundUrl = Field(description="Where events are posted: HTTPS, on a public address.")
    events: Events = Field(description="The types of event to send there.")
    description: Description | None = Field(None, description="A note for your own team.")
    is_active: bool = Field(True, description="While false, nothing is sent.")


@route("POST", f"{PLATFORM}/webhooks", platform("webhooks.write"), status=201)
def handler(request: Request, body: NewWebhook) -> CreatedWebhook:
    """Add a webhook. Its signing secret is shown only in this reply."""
    return add_webhook(request.store, **body.model_dump())
