"""A document: a name, and the version of its passages that is current."""

from pydantic import Field

from tollgate.base.clock import Timestamp
from tollgate.base.types import Json
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


class Document(Record):
    kind = "documents"
    noun = "document"

    collection_id: str
    name: str
    tags: list[str]
    metadata: Json
    version: str
    sha256: str
    characters: int
    passages: int

    def unique_values(self) -> dict[str, str]:
        return {"name": self.name}


class DocumentView(View):
    id: str
    collection_id: str
    name: str
    tags: list[str]
    metadata: Json
    sha256: str = Field(description="Of the contents in UTF-8, in hexadecimal.")
    characters: int
    passages: int
    created_at: Timestamp
    updated_at: Timestamp


class WholeDocumentView(DocumentView):
    contents: str


def documents(store: Store, collection_id: str) -> Repository[Document]:
    return Repository(store, Document, f"{Document.kind}#{collection_id}")
