from tollgate.identity.tenants.platforms import PlatformView, all_platforms
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import ADMIN, Request, route
from tollgate.routes.paging import page_of


@route("GET", "/v1/admin/platforms", ADMIN)
def handler(request: Request, query: PageQuery) -> Page[PlatformView]:
    """List platforms."""
    return page_of(all_platforms(), query, PlatformView.of)
