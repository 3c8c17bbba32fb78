import time


def lasting(items):
    """Without those that expire within the hour by themselves, such as outbox messages,
    and without the operator's audit trail, which records that a platform was deleted.
    """
    soon = time.time() + 3660
    kept = [item for item in items if "ttl" not in item or int(item["ttl"]["N"]) > soon]
    return [item for item in kept if not item["pk"]["S"].startswith("shared#audit#")]
