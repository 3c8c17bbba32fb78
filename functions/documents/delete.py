from tollgate.assistants.retrieval.indexing import remove
from tollgate.assistants.retrieval.paths import WRITE, reachable_document
from tollgate.routes import PLATFORM, Request, platform, route


@route(
    "DELETE",
    PLATFORM + "/collections/{collectionId}/documents/{docId}",
    platform(WRITE, narrowed=True),
)
def handler(request: Request) -> None:
    """Delete a document. No search finds it once this has returned."""
    ids = request.params
    remove(
        request.store, reachable_document(request.auth, WRITE, ids["collectionId"], ids["docId"])
    )
