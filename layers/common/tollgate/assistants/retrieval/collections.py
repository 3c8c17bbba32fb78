"""A collection: documents that are embedded with one model and searched together."""

from pydantic import Field

from tollgate.base.clock import Timestamp
from tollgate.base.errors import Conflict
from tollgate.base.ids import as_uuid
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


class Collection(Record):
    kind = "collections"
    noun = "collection"

    name: str
    embedding_model: str
    description: str | None = None
    # Set by the first document. From then on the model is fixed.
    dimensions: int | None = None

    def unique_values(self) -> dict[str, str]:
        return {"name": self.name}

    def path_of(self, document_name: str) -> str:
        """What a scope's qualifier is matched against."""
        return f"{self.name}/{document_name}"

    def require_dimensions(self, dimensions: int) -> None:
        if self.dimensions not in (None, dimensions):
            raise Conflict(
                f"The collection's embedding model now gives {dimensions} dimensions, but its "
                f"documents have {self.dimensions}. Restore the model, or fill a new collection."
            )


class CollectionView(View):
    id: str = Field(description="Agents and public keys list it by this.")
    name: str = Field(description="Unique in the platform. Queries and scopes can name it by this.")
    embedding_model: str = Field(
        description="The slug of the model that embeds its documents and queries."
    )
    description: str | None = Field(description="A note for people. No model reads it.")
    dimensions: int | None = Field(
        description="The length of its vectors. Null until the first document."
    )
    created_at: Timestamp = Field(description="When the collection was created.")
    updated_at: Timestamp = Field(description="When it was last changed.")


def collections(store: Store) -> Repository[Collection]:
    return Repository(store, Collection)


def find_collection(store: Store, id_or_name: str) -> Collection | None:
    if collection_id := as_uuid(id_or_name):
        return collections(store).cached(collection_id).value
    return collections(store).cached_by("name", id_or_name).value
