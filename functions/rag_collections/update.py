from tollgate.assistants.retrieval.collections import CollectionView
from tollgate.assistants.retrieval.management import CollectionChanges, change_collection
from tollgate.assistants.retrieval.paths import WRITE
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", PLATFORM + "/collections/{collectionId}", platform(WRITE, narrowed=True))
def handler(request: Request, body: CollectionChanges) -> CollectionView:
    """Change a collection. Scopes name collections, so a new name changes which keys reach it."""
    return CollectionView.of(change_collection(request.auth, request.params["collectionId"], body))
