from tollgate.catalog.providers import all_providers
from tollgate.catalog.schemas import ProviderSummary, ProviderView
from tollgate.identity.access.permissions import OPERATOR
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import Access, Request, route
from tollgate.routes.paging import page_among, page_of

ACCESS = Access(
    ("admin", "platform"), OPERATOR, alternatives=("llm_configs.read", "llm_configs.write")
)


@route("GET", "/v1/admin/providers", ACCESS)
def handler(request: Request, query: PageQuery) -> Page[ProviderView] | Page[ProviderSummary]:
    """List providers. A platform key sees the active ones: their id, slug and name."""
    if request.auth.rights.allows(OPERATOR):
        return page_of(all_providers(), query, ProviderView.of)
    active = (provider for provider in all_providers().cached_all().value if provider.is_active)
    return page_among(active, query, ProviderSummary.of)
