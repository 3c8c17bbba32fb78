from pydantic import Field

from tollgate.assistants.mcp_apps.apps import redirect_uri
from tollgate.assistants.mcp_apps.consent import consent_url
from tollgate.assistants.mcp_apps.users import USING_APPS, end_user_of, permitted_app
from tollgate.infra.api_io.models import Input, Name, View
from tollgate.routes import Request, Response, route


class AuthorizeQuery(Input):
    app: Name = Field(description="The app's slug.")
    redirect: bool = Field(True, description="With false, a 200: scripts cannot read a redirect.")


class ConsentPage(View):
    url: str = Field(description="Send the end user's browser here. It works once, for 10 minutes.")


@route("GET", "/oauth/authorize", USING_APPS, other_replies={302: None})
def handler(request: Request, query: AuthorizeQuery) -> ConsentPage | Response:
    """Start connecting the end user to an MCP app: a 302 to the app's consent page."""
    auth, callback = request.auth, redirect_uri(request.base_url)
    url = consent_url(auth.store, permitted_app(auth, query.app), end_user_of(auth), callback)
    if not query.redirect:
        return ConsentPage(url=url)
    # The address of this request may hold the key.
    return Response(302, {"location": url, "referrer-policy": "no-referrer"})
