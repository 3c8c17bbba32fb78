"""An end user: one of a platform's customers."""

from pydantic import Field

from tollgate.base.clock import Timestamp
from tollgate.base.types import Json
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


class EndUser(Record):
    kind = "end_users"
    noun = "end user"

    platform_id: str
    external_id: str
    display_name: str | None = None
    metadata: Json = Field(default_factory=dict)
    is_active: bool = True

    def unique_values(self) -> dict[str, str]:
        return {"external_id": self.external_id}


class EndUserView(View):
    id: str
    platform_id: str
    external_id: str
    display_name: str | None
    metadata: Json
    is_active: bool
    created_at: Timestamp
    updated_at: Timestamp


def end_users(store: Store) -> Repository[EndUser]:
    return Repository(store, EndUser)
