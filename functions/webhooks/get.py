from tollgate.metering.webhooks.endpoints import WebhookView, webhooks
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/webhooks/{webhookId}", platform("webhooks.read", on="webhookId"))
def handler(request: Request) -> WebhookView:
    """Get a webhook."""
    return WebhookView.of(webhooks(request.store).get(request.params["webhookId"]))
