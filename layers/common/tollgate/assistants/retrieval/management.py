"""Creating, changing and deleting collections."""

from typing import Annotated

from pydantic import Field, StringConstraints

from tollgate.assistants.retrieval.collections import Collection, collections
from tollgate.assistants.retrieval.paths import WRITE, CollectionName, require_rename, require_whole
from tollgate.base.errors import Conflict
from tollgate.identity.access.context import AuthContext
from tollgate.inference.routing import require_model
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import Changes, Input
from tollgate.infra.erasure.jobs import erase_part_later

_Description = Annotated[str, StringConstraints(max_length=2000)]


class NewCollection(Input):
    name: CollectionName = Field(
        description="Unique in the platform. Queries and scopes can name it by this."
    )
    embedding_model: ModelName = Field(description="The slug of a model of the kind `embedding`.")
    description: _Description | None = Field(
        None, description="A note for people. No model reads it."
    )


class CollectionChanges(Changes):
    nullable = frozenset({"description"})

    name: CollectionName | None = Field(
        None, description="Unique in the platform. Queries and scopes can name it by this."
    )
    embedding_model: ModelName | None = Field(None, description="Only before the first document.")
    description: _Description | None = Field(
        None, description="A note for people. No model reads it."
    )


def create_collection(auth: AuthContext, given: NewCollection) -> Collection:
    require_whole(auth.rights, WRITE, given.name)
    require_model(given.embedding_model, "embedding", "embedding_model")
    return collections(auth.store).create(Collection(**given.model_dump()))


def change_collection(
    auth: AuthContext, collection_id: str, changes: CollectionChanges
) -> Collection:
    def change(old: Collection) -> Collection:
        require_whole(auth.rights, WRITE, old.name, shown=old.id)
        new = old.changed(**changes.given())
        if new.name != old.name:
            require_rename(auth.rights, old.name, new.name)
        if new.embedding_model != old.embedding_model:
            require_model(new.embedding_model, "embedding", "embedding_model")
            if old.dimensions:
                raise Conflict(
                    "`embedding_model` is fixed once a document has been stored, since two "
                    "models' embeddings cannot be compared. Create a new collection.",
                    param="embedding_model",
                )
        return new

    return collections(auth.store).update(collection_id, change)


def delete_collection(auth: AuthContext, collection_id: str) -> None:
    store = auth.store
    name = collections(store).get(collection_id).name
    require_whole(auth.rights, WRITE, name, shown=collection_id)
    erasure = erase_part_later(store, "collection", collection_id)
    collections(store).delete(collection_id, lambda old: [erasure])
