"""Asking for background work in the same transaction as the change that calls for it."""

import time

from tollgate.base.ids import new_id
from tollgate.base.types import Json
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

# The stream carries the message; the item only has to exist long enough to be written.
_KEEP_SECONDS = 3600


def post(topic: str, message: Json) -> Write:
    """The dispatch function hands `message` to the worker for `topic`, at least once."""
    item = {"outbox": topic, "message": message, "ttl": int(time.time()) + _KEEP_SECONDS}
    return Store.shared().put(f"outbox#{new_id()}", "message", item)
