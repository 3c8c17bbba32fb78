from tollgate.catalog.provider_keys.records import provider_keys
from tollgate.catalog.provider_keys.schemas import LlmConfigView, viewer
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page


@route("GET", PLATFORM + "/llm-configs", platform("llm_configs.read", narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[LlmConfigView]:
    """List the platform's provider keys, without the keys themselves."""
    store, rights = request.store, request.auth.rights
    return scoped_page(provider_keys(store), query, viewer(store), rights, "llm_configs.read")
