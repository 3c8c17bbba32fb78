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
    id: str = Field(description="Stays the same when the document is replaced.")
    collection_id: str = Field(description="The collection that holds the document.")
    name: str = Field(
        description="Unique in its collection. `/` separates the segments that scopes match."
    )
    tags: list[str] = Field(
        description="Labels that come back with every hit. They filter nothing."
    )
    metadata: Json = Field(
        description="Whatever you keep with the document. It comes back with every hit."
    )
    sha256: str = Field(description="Of the contents in UTF-8, in hexadecimal.")
    characters: int = Field(description="The length of its contents.")
    passages: int = Field(description="How many parts of it a search can find.")
    created_at: Timestamp = Field(description="When the document was created.")
    updated_at: Timestamp = Field(description="When it was last changed.")


class WholeDocumentView(DocumentView):
    contents: str = Field(description="The text, which is kept exactly as sent.")


def documents(store: Store, collection_id: str) -> Repository[Document]:
    return Repository(store, Document, f"{Document.kind}#{collection_id}")
