"""`last_used_at`, to within a minute, without a write on every request."""

import time
from contextlib import suppress
from functools import lru_cache

from tollgate.base import clock
from tollgate.base.errors import NotFound
from tollgate.identity.keys.records import api_keys
from tollgate.infra.cache.connection import CacheDown, run
from tollgate.infra.storage.store import Store

_EVERY_SECONDS = 60


def note_use(store: Store, key_id: str) -> None:
    _note_once(store, key_id, int(time.time() // _EVERY_SECONDS))


@lru_cache(maxsize=4096)
def _note_once(store: Store, key_id: str, minute: int) -> None:
    """Each process asks once a minute, and the cache picks one of them to write."""
    with suppress(CacheDown):
        claim = store.scoped(f"last_used:{key_id}:{minute}")
        if run(("SET", claim, 1, "NX", "EX", _EVERY_SECONDS)) == [None]:
            return
    with suppress(NotFound):
        api_keys(store).note(key_id, "last_used_at", clock.iso(clock.now()))
