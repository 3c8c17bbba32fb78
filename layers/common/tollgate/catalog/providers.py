"""A provider: one address that speaks one protocol."""

from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from tollgate.base.ids import as_uuid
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


def _as_id(id_or_slug: str) -> str:
    """Only ids are stored, so only a request can cause a look-up."""
    if provider_id := as_uuid(id_or_slug):
        return provider_id
    provider = all_providers().find_by("slug", id_or_slug.lower())
    if provider is None:
        raise ValueError("names no provider. GET /v1/admin/providers lists them")
    return provider.id


ProviderId = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=64),
    AfterValidator(_as_id),
]
