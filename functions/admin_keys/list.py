from tollgate.identity.keys.records import api_keys
from tollgate.identity.keys.schemas import KeyView
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import ADMIN, Request, route
from tollgate.routes.paging import page_of


@route("GET", "/v1/admin/api-keys", ADMIN)
def handler(request: Request, query: PageQuery) -> Page[KeyView]:
    """List admin keys."""
    return page_of(api_keys(request.store), query, KeyView.of)
