from tollgate.assistants.retrieval.collections import CollectionView
from tollgate.assistants.retrieval.paths import READ, reachable_collection
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", PLATFORM + "/collections/{collectionId}", platform(READ, narrowed=True))
def handler(request: Request) -> CollectionView:
    """Read a collection."""
    collection = reachable_collection(request.auth, READ, request.params["collectionId"])
    return CollectionView.of(collection)
