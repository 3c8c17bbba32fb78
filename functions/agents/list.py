from tollgate.assistants.agents.records import agents
from tollgate.assistants.agents.schemas import AgentView
from tollgate.infra.api_io.models import Page, PageQuery
from tollgate.routes import PLATFORM, Request, platform, route
from tollgate.routes.paging import scoped_page


@route("GET", f"{PLATFORM}/agents", platform("agents.read", narrowed=True))
def handler(request: Request, query: PageQuery) -> Page[AgentView]:
    """List agents, newest first."""
    rights = request.auth.rights
    return scoped_page(agents(request.store), query, AgentView.of, rights, "agents.read")
