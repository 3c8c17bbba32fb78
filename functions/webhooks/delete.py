from tollgate.metering.webhooks.endpoints import webhooks
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/webhooks/{webhookId}", platform("webhooks.write", on="webhookId"))
def handler(request: Request) -> None:
    """Delete a webhook. Deliveries that wait for a retry are dropped."""
    webhooks(request.store).delete(request.params["webhookId"])
