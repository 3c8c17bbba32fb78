from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.metering.webhooks.endpoints import WebhookView, webhooks
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page

PERMISSION = "webhooks.read"


@route("GET", f"{PLATFORM}/webhooks", platform(PERMISSION, narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[WebhookView]:
    """List webhooks."""
    rights = request.auth.rights
    return scoped_page(webhooks(request.store), query, WebhookView.of, rights, PERMISSION)
