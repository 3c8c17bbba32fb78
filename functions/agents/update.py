from tollgate.assistants.agents.management import update_agent
from tollgate.assistants.agents.schemas import AgentChanges, AgentView
from tollgate.routes import PLATFORM, Request, platform, route


@route("PATCH", f"{PLATFORM}/agents/{{agentId}}", platform("agents.write", on="agentId"))
def handler(request: Request, body: AgentChanges) -> AgentView:
    """Change an agent. A list replaces the stored one, and null clears an optional field."""
    return AgentView.of(update_agent(request.auth, request.params["agentId"], body))
