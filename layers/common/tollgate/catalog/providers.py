"""A provider: one address that speaks one protocol."""

from tollgate.catalog.entries import Entry
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


class Provider(Entry):
    kind = "providers"
    noun = "provider"
    refreshed = frozenset({"slug", "protocol", "base_url", "responses_api"})

    protocol: str
    base_url: str
    is_active: bool = True
    timeout_seconds: float | None = None
    responses_api: bool = False


def all_providers() -> Repository[Provider]:
    return Repository(Store.shared(), Provider)
