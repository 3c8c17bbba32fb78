from collections.abc import Iterable

from pydantic import Field

from tollgate.assistants.retrieval.documents import Document, DocumentView, documents
from tollgate.assistants.retrieval.paths import READ, DocumentName, covers, reachable_collection
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import page_among, page_of


class DocumentQuery(PageQuery):
    name: DocumentName | None = Field(None, description="Only the document of exactly this name.")


@route("GET", PLATFORM + "/collections/{collectionId}/documents", platform(READ, narrowed=True))
def handler(request: Request, query: DocumentQuery) -> Page[DocumentView]:
    """List the documents that the key may read, without their contents."""
    collection = reachable_collection(request.auth, READ, request.params["collectionId"])
    repository, rights = documents(request.store, collection.id), request.auth.rights
    if not query.name and covers(rights, READ, collection.name):
        return page_of(repository, query, DocumentView.of)
    found: Iterable[Document | None] = (
        [repository.find_by("name", query.name)] if query.name else repository.walk()
    )
    allowed = (
        each for each in found if each and rights.allows(READ, collection.path_of(each.name))
    )
    return page_among(allowed, query, DocumentView.of)
