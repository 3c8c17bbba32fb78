from tollgate.assistants.retrieval.collections import CollectionView, collections
from tollgate.assistants.retrieval.paths import READ
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import page_among, page_of


@route("GET", PLATFORM + "/collections", platform(READ, narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[CollectionView]:
    """List the collections that the key may read some part of."""
    repository, rights = collections(request.store), request.auth.rights
    if rights.allows(READ):
        return page_of(repository, query, CollectionView.of)
    reached = (each for each in repository.walk() if rights.reaches_into(READ, each.name))
    return page_among(reached, query, CollectionView.of)
