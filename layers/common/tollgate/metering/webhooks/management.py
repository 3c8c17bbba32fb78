"""Adding a webhook."""

from typing import Any

from pydantic import Field

from tollgate.base.errors import Conflict
from tollgate.base.ids import new_id
from tollgate.infra.storage.store import Store
from tollgate.infra.tenant_urls.signing import new_secret
from tollgate.infra.vault import seal
from tollgate.metering.webhooks.endpoints import MOST_WEBHOOKS, Webhook, WebhookView, webhooks


class CreatedWebhook(WebhookView):
    secret: str = Field(description="Verifies deliveries. It is shown only this once.")


def add_webhook(store: Store, **fields: Any) -> CreatedWebhook:
    repository = webhooks(store)
    if repository.count() >= MOST_WEBHOOKS:
        raise Conflict(f"A platform can have {MOST_WEBHOOKS} webhooks. Delete one first.")
    webhook_id, secret = new_id(), new_secret()
    sealed = seal(store, webhook_id, secret)
    webhook = Webhook(id=webhook_id, platform_id=store.platform_id, sealed_secret=sealed, **fields)
    return CreatedWebhook.of(repository.create(webhook), secret=secret)
