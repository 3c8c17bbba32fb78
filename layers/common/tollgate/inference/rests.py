"""Provider keys that failed a moment ago. Each platform has its own, and they only set an order."""

import time
from contextlib import suppress

from pydantic_core import to_json

from tollgate.catalog.provider_keys.records import ProviderKey
from tollgate.infra.cache.connection import CacheDown, run
from tollgate.infra.cache.entries import Cached, filled
from tollgate.infra.storage.store import Store
from tollgate.providers.model import ProviderError

_USUAL_SECONDS, _LONGEST_SECONDS = 30, 60
_EVERY_MODEL = ""


class Rests:
    def __init__(self, store: Store) -> None:
        # When each rest ends, in epoch seconds. It lives only in the cache: a miss means none.
        self.entry: Cached[dict[str, float]] = Cached(store.scoped("rests"), dict[str, float], dict)
        self._begun: dict[str, float] = {}

    def is_resting(self, key: ProviderKey, model: str) -> bool:
        ends = self.entry.value
        names = (_name(key, model), _name(key, _EVERY_MODEL)) if ends else ()
        return any(ends.get(name, 0) > time.time() for name in names)

    def begin(self, key: ProviderKey, model: str, failure: ProviderError) -> None:
        """Two calls may overwrite each other's rests, which costs one more failed attempt."""
        # Quotas and outages are mostly a model's own; a rejected key is rejected for all.
        scope = _EVERY_MODEL if failure.code == "provider_key_rejected" else model
        now = time.time()
        seconds = min(failure.retry_after or _USUAL_SECONDS, _LONGEST_SECONDS)
        self._begun[_name(key, scope)] = now + seconds
        ends = {name: end for name, end in self.entry.value.items() if end > now} | self._begun
        with suppress(CacheDown):
            run(("SET", self.entry.name, filled(to_json(ends)), "EX", _LONGEST_SECONDS))


def _name(key: ProviderKey, model: str) -> str:
    """Changing a key gives it a fresh start."""
    return f"{key.id} {key.updated_at.timestamp()} {model}"
