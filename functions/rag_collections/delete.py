from tollgate.assistants.retrieval.management import delete_collection
from tollgate.assistants.retrieval.paths import WRITE
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM + "/collections/{collectionId}", platform(WRITE, narrowed=True))
def handler(request: Request) -> None:
    """Delete a collection and its documents."""
    delete_collection(request.auth, request.params["collectionId"])
