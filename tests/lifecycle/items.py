import time


def lasting(items):
    """Without those that expire within the hour by themselves, such as outbox messages."""
    soon = time.time() + 3660
    return [item for item in items if "ttl" not in item or int(item["ttl"]["N"]) > soon]
