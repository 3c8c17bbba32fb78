from tollgate.catalog.models import all_models
from tollgate.catalog.schemas import ModelView
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import ADMIN, Request, route
from tollgate.routes.paging import page_of


@route("GET", "/v1/admin/models", ADMIN)
def handler(request: Request, query: PageQuery) -> Page[ModelView]:
    """List the catalog's models, with their providers and prices."""
    return page_of(all_models(), query, ModelView.of)
