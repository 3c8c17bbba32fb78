from tollgate.assistants.agents.records import agents
from tollgate.assistants.agents.schemas import AgentView
from tollgate.routes import PLATFORM, Request, platform, route


@route("GET", f"{PLATFORM}/agents/{{agentId}}", platform("agents.read", on="agentId"))
def handler(request: Request) -> AgentView:
    """Get an agent. Of its functions' headers, only the names are shown."""
    return AgentView.of(agents(request.store).get(request.params["agentId"]))
