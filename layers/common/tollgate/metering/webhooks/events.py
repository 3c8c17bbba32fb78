"""The events there are, and how one is announced."""

from typing import Literal

from pydantic_core import to_json

from tollgate.base import clock
from tollgate.base.types import Json
from tollgate.infra.storage import outbox
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

TOPIC = "webhook"
API_VERSION = "2026-04-11"

EventType = Literal[
    "budget.topped_up",
    "budget.low_balance",
    "budget.suspended",
    "budget.unsuspended",
    "budget.debited",
    "budget.threshold",
    "budget.exhausted",
    "wallet.low_balance",
]


def announce(
    store: Store, event_type: EventType, transaction_id: str, data: Json, variant: object = ""
) -> Write:
    """The write that posts it to the outbox. Announced again, it has the same `event_id`.

    `variant` tells apart events of one type that follow the same transaction.
    """
    event = {
        "event_type": event_type,
        "event_id": f"{transaction_id}:{event_type}" + (f":{variant}" if variant else ""),
        "api_version": API_VERSION,
        "created_at": clock.iso(clock.now()),
        "data": {"platform_id": store.platform_id, "transaction_id": transaction_id, **data},
    }
    # As text, since a DynamoDB map cannot hold every number, name or depth that metadata can.
    message = {
        "platform_id": store.platform_id,
        "event_type": event_type,
        "event_id": event["event_id"],
        "body": to_json(event).decode(),
    }
    return outbox.post(TOPIC, message)
