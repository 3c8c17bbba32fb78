from tollgate.assistants.retrieval.documents import DocumentView
from tollgate.assistants.retrieval.indexing import DocumentInput, upsert
from tollgate.assistants.retrieval.paths import WRITE, reachable_collection
from tollgate.inference.caller import Caller
from tollgate.routes import PLATFORM, Request, Response, platform, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "PUT",
    PLATFORM + "/collections/{collectionId}/documents",
    platform(WRITE, narrowed=True),
    max_body_bytes=LARGEST_BODY_BYTES,
    other_replies={201: DocumentView},
)
def handler(request: Request, body: DocumentInput) -> DocumentView | Response:
    """Split, embed and store a document (201), or replace the one of the same name (200)."""
    collection = reachable_collection(request.auth, WRITE, request.params["collectionId"])
    request.auth.rights.require(WRITE, collection.path_of(body.name))
    document, is_new = upsert(Caller.of(request), collection, body)
    return Response.json(DocumentView.of(document), 201 if is_new else 200)
