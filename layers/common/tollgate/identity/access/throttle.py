"""The rate limit on management calls, which keeps a runaway script from crowding out others."""

from tollgate.base.errors import TryLater
from tollgate.base.telemetry import count
from tollgate.identity.access.context import AuthContext
from tollgate.infra.cache.connection import CacheDown, run

CALLS_A_MINUTE = 6_000
# Higher, so that one key cannot use up what its platform's other keys need.
PLATFORM_CALLS_A_MINUTE = 30_000

# The minute starts with its first call. Gives the calls so far and the milliseconds left.
_COUNT = """
local calls = redis.call('INCR', KEYS[1])
if calls == 1 then redis.call('PEXPIRE', KEYS[1], 60000) end
return {calls, redis.call('PTTL', KEYS[1])}
"""


def admit_management_call(auth: AuthContext) -> None:
    """A call that its key's limit refuses is not counted against the platform's."""
    limits = (
        (auth.key_id or auth.user_id, "this key", CALLS_A_MINUTE),
        ("platform", "this platform", PLATFORM_CALLS_A_MINUTE),
    )
    for name, subject, most in limits:
        try:
            [(calls, wait_ms)] = run(("EVAL", _COUNT, 1, auth.store.scoped(f"management:{name}")))
        except CacheDown:
            count("RateLimitsLapsed")
            return
        if calls > most:
            message = (
                f"Rate limit reached for {subject}: {most:,} management calls per minute. "
                "Wait for `Retry-After`. To create many end users, import 500 in one call."
            )
            raise TryLater("rate_limited", message, wait_ms / 1000)
