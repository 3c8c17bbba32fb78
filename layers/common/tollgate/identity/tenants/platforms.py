"""A platform: one tenant of the gateway."""

from typing import Annotated

from pydantic import Field, WrapSerializer

from tollgate.base.clock import Timestamp
from tollgate.identity.tenants.settings import PlatformSettings, merge
from tollgate.infra.api_io.models import View
from tollgate.infra.cache.entries import Cached
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


class Platform(Record):
    kind = "platforms"
    noun = "platform"

    name: str
    slug: str
    is_active: bool = True
    wallet_enforced: bool = True
    self_topup: bool = True
    settings: PlatformSettings = Field(default_factory=PlatformSettings)

    def unique_values(self) -> dict[str, str]:
        return {"slug": self.slug}


class PlatformView(View):
    id: str = Field(description="What routes take as `platformId`.")
    name: str = Field(description="What the operator and the console call it.")
    slug: str = Field(description="A short name that no other platform has.")
    is_active: bool = Field(description="While false, none of its keys work.")
    wallet_enforced: bool = Field(
        description="Whether calls that the wallet cannot cover are refused."
    )
    self_topup: bool = Field(description="Whether it may credit its own wallet.")
    # Without the nulls of what is not set, so that settings read back as they were written.
    settings: Annotated[PlatformSettings, WrapSerializer(lambda it, dump: merge({}, dump(it)))] = (
        Field(description="Those that Tollgate acts on, and any others that it keeps.")
    )
    created_at: Timestamp = Field(description="When the operator created it.")
    updated_at: Timestamp = Field(description="When one of these fields was last written.")


def all_platforms() -> Repository[Platform]:
    return Repository(Store.shared(), Platform)


def cached_platform(store: Store) -> Cached[Platform | None]:
    """The platform that the store belongs to; None once it has been deleted."""
    return all_platforms().cached(store.platform_id)
