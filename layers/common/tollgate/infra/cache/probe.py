"""Trying what we rely on the cache for, which a cluster might refuse a client such as ours."""

from tollgate.base.ids import new_id
from tollgate.infra.cache.connection import CacheDown, run

# Enough that they lie in different hash slots.
_KEYS = 16
_READ = "return redis.call('GET', KEYS[1])"


def fault() -> str | None:
    """What the cache failed to do, or None."""
    names = [f"probe:{new_id()}" for _ in range(_KEYS)]
    steps = (
        ("set", [("SET", name, "x", "NX", "GET", "EX", 60) for name in names], None),
        ("run a script on", [("EVAL", _READ, 1, name) for name in names], b"x"),
        ("delete", [("DEL", name) for name in names], 1),
    )
    for verb, commands, expected in steps:
        try:
            is_sound = run(*commands, insist=True) == [expected] * _KEYS
        except CacheDown:
            is_sound = False
        if not is_sound:
            return f"It did not {verb} {_KEYS} keys in one pipeline. The function logs say why."
    return None
