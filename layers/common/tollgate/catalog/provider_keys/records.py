"""How provider keys are stored.

Which key is a provider's default is one item that names it, not a flag on each key, so no order
of concurrent writes can leave two.
"""

from collections.abc import Callable
from typing import Any, TypedDict

from pydantic import BaseModel

from tollgate.base.concurrency import in_parallel
from tollgate.infra import vault
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import Sealed

# By provider id: the `id` of its default key.
DEFAULTS = "llm_config_defaults"


class Credentials(TypedDict):
    """The fields of a provider's `Target` that say who is calling."""

    api_key: str
    role_arn: str | None
    external_id: str | None


class ProviderKey(Record):
    kind = "llm_configs"
    noun = "LLM config"

    platform_id: str
    provider_id: str
    name: str | None = None
    # It has either a secret or a role.
    secret: Sealed | None = None
    last_four: str | None = None
    role_arn: str | None = None
    is_active: bool = True

    @property
    def external_id(self) -> str | None:
        """No tenant can choose its platform's id, so none can pass another's trust policy."""
        return f"tollgate-{self.platform_id}" if self.role_arn else None

    def credentials(self, store: Store) -> Credentials:
        api_key = vault.unseal(store, self.id, self.secret) if self.secret else ""
        return Credentials(api_key=api_key, role_arn=self.role_arn, external_id=self.external_id)

    def cache_names(self) -> list[str]:
        return [_ring_name(Store(self.platform_id))]


class KeyRing(BaseModel):
    """A platform's active keys, still sealed, by provider id and in the order they are tried."""

    by_provider: dict[str, list[ProviderKey]]


def provider_keys(store: Store) -> Repository[ProviderKey]:
    return Repository(store, ProviderKey)


def default_ids(store: Store) -> set[str]:
    return {item["id"] for item in store.query(DEFAULTS)}


def cached_ring(store: Store) -> Cached[KeyRing]:
    def load() -> KeyRing:
        reads: list[Callable[[], Any]] = [
            lambda: default_ids(store),
            lambda: [key for key in provider_keys(store).walk() if key.is_active],
        ]
        defaults, active = in_parallel(lambda read: read(), reads)
        by_provider: dict[str, list[ProviderKey]] = {}
        for key in sorted(active, key=lambda key: (key.id not in defaults, key.id)):
            by_provider.setdefault(key.provider_id, []).append(key)
        return KeyRing(by_provider=by_provider)

    return Cached(_ring_name(store), KeyRing, load)


def _ring_name(store: Store) -> str:
    return store.scoped(f"{ProviderKey.kind}:ring")
