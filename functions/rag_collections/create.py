from tollgate.assistants.retrieval.collections import CollectionView
from tollgate.assistants.retrieval.management import NewCollection, create_collection
from tollgate.assistants.retrieval.paths import WRITE
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", PLATFORM + "/collections", platform(WRITE, narrowed=True), status=201)
def handler(request: Request, body: NewCollection) -> CollectionView:
    """Create an empty collection of documents."""
    return CollectionView.of(create_collection(request.auth, body))
