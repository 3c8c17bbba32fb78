from tollgate.assistants.retrieval.documents import WholeDocumentView
from tollgate.assistants.retrieval.indexing import with_contents
from tollgate.assistants.retrieval.paths import READ, reachable_document
from tollgate.routes import PLATFORM, Request, platform, route


@route(
    "GET", PLATFORM + "/collections/{collectionId}/documents/{docId}", platform(READ, narrowed=True)
)
def handler(request: Request) -> WholeDocumentView:
    """Read a document, with its contents."""
    ids = request.params
    document = reachable_document(request.auth, READ, ids["collectionId"], ids["docId"])
    document, contents = with_contents(request.store, document)
    return WholeDocumentView.of(document, contents=contents)
