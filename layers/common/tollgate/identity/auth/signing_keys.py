"""Identity providers' published keys (JWKS), remembered by each process."""

import threading
import time
from contextlib import suppress
from functools import lru_cache

from tollgate.base.types import Json
from tollgate.identity.auth.refusal import Refusal
from tollgate.infra.tenant_urls.client import fetch
from tollgate.infra.tenant_urls.errors import OutboundError

_FRESH_SECONDS = 300
# While the issuer cannot be reached, its last known keys serve for this long.
_USABLE_SECONDS = 3600
# Anyone can send a token with a made-up key id, so that must not set the pace of fetches.
_BETWEEN_RETRIES_SECONDS = 10
_FETCH_SECONDS = 3
_LARGEST_BYTES, _MOST_KEYS = 256 * 1024, 100


class _KeySet:
    def __init__(self, url: str) -> None:
        self._url = url
        self._keys: list[Json] = []
        self._fetched_at = self._retried_at = float("-inf")
        self._lock = threading.Lock()

    def matching(self, key_id: str | None) -> list[Json]:
        with self._lock:
            now = time.time()
            is_due = now - self._fetched_at > _FRESH_SECONDS
            may_retry = now - self._retried_at > _BETWEEN_RETRIES_SECONDS
            if may_retry and (is_due or not self._with_id(key_id)):
                with suppress(OutboundError):
                    self._keys, self._fetched_at = _download(self._url), now
                if self._fetched_at != now or not is_due:
                    self._retried_at = now
            if now - self._fetched_at > _USABLE_SECONDS:
                raise Refusal("no signing keys could be fetched from jwks_url in settings.oidc.")
            return self._with_id(key_id)

    def _with_id(self, key_id: str | None) -> list[Json]:
        return [key for key in self._keys if key_id in (None, key.get("kid"))]


def signing_keys(platform_id: str, url: str, key_id: str | None) -> list[Json]:
    """The published keys that a token with this key id may have been signed with."""
    return _key_set(platform_id, url).matching(key_id)


@lru_cache(maxsize=256)
def _key_set(_platform_id: str, url: str) -> _KeySet:
    return _KeySet(url)


def _download(url: str) -> list[Json]:
    deadline = time.monotonic() + _FETCH_SECONDS
    reply = fetch("GET", url, deadline=deadline, max_bytes=_LARGEST_BYTES)
    document = reply.json() if reply.ok else None
    keys = document.get("keys") if isinstance(document, dict) else None
    if not isinstance(keys, list):
        raise OutboundError("did not answer with a key set")
    return list(filter(_is_for_verifying, keys))[:_MOST_KEYS]


def _is_for_verifying(key: object) -> bool:
    """A key published with its private part, `d`, proves nothing: anyone can sign with it."""
    return isinstance(key, dict) and key.get("use", "sig") == "sig" and "d" not in key
