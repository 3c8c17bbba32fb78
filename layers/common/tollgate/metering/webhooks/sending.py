"""Signing and sending a delivery, and when to try it again."""

import hashlib
import time

from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import count, logger
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.storage.store import Store
from tollgate.infra.tenant_urls.client import stream
from tollgate.infra.tenant_urls.errors import OutboundError
from tollgate.infra.tenant_urls.signing import signature_headers
from tollgate.infra.vault import unseal
from tollgate.metering.webhooks.deliveries import Delivery
from tollgate.metering.webhooks.endpoints import webhooks

TIMEOUT_SECONDS = 15
# Between attempts. The queue's `maxReceiveCount` in template.yaml is one more than their number.
WAITS_SECONDS = (5, 60, 300, 1800, 2 * 3600, 6 * 3600, 10 * 3600)


def attempt(delivery: Delivery) -> bool:
    """Whether the delivery is done with: accepted by the receiver, or no longer wanted."""
    try:
        _send(delivery)
    except (OutboundError, Unavailable) as failure:
        logger.warning(
            "Webhook delivery failed",
            platform_id=delivery.platform_id,
            webhook_id=delivery.webhook_id,
            event_id=delivery.event_id,
            cause=str(failure),
        )
        count("WebhookFailures")
        return False
    return True


def wait_after(attempts: int) -> int:
    """After the last there is no wait: the message's next stop is the dead-letter queue."""
    return WAITS_SECONDS[attempts - 1] if attempts <= len(WAITS_SECONDS) else 0


def _send(delivery: Delivery) -> None:
    store = Store(delivery.platform_id)
    # Read at each attempt, so that a corrected URL gets the retries and a deleted one does not.
    webhook = webhooks(store).find(delivery.webhook_id)
    if not (webhook and webhook.wants(delivery.event_type) and cached_platform(store).value):
        return
    body = delivery.body.encode()
    secret = unseal(store, webhook.id, webhook.sealed_secret)
    headers = signature_headers(secret, _message_id(delivery), body)
    headers["content-type"] = "application/json"
    deadline = time.monotonic() + TIMEOUT_SECONDS
    with stream("POST", webhook.url, deadline=deadline, headers=headers, body=body) as reply:
        if not reply.ok:
            raise OutboundError(f"answered with status {reply.status}")


def _message_id(delivery: Delivery) -> str:
    """The same on every repeat. Not the event id itself: the scheme forbids a dot in it."""
    digest = hashlib.sha256(f"{delivery.webhook_id}/{delivery.event_id}".encode())
    return f"msg_{digest.hexdigest()[:32]}"
