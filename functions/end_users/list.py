from tollgate.identity.tenants.end_users import EndUserView, end_users
from tollgate.infra.api_io.models import ExternalId, Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import page_among, scoped_page

PERMISSION = "end_users.read"


class EndUserQuery(PageQuery):
    external_id: ExternalId | None = None


@route("GET", f"{PLATFORM}/end-users", platform(PERMISSION, narrowed=True))
def handler(request: Request, query: EndUserQuery) -> Page[EndUserView]:
    """List end users, or find one by `external_id`."""
    repository, rights = end_users(request.store), request.auth.rights
    if query.external_id is None:
        return scoped_page(repository, query, EndUserView.of, rights, PERMISSION)
    found = repository.find_by("external_id", query.external_id)
    visible = [found] if found and rights.allows(PERMISSION, found.id) else []
    return page_among(visible, query, EndUserView.of)
