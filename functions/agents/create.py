from tollgate.assistants.agents.management import create_agent
from tollgate.assistants.agents.schemas import AgentView, NewAgent
from tollgate.routes import PLATFORM, Request, platform, route


@route("POST", f"{PLATFORM}/agents", platform("agents.write"), status=201)
def handler(request: Request, body: NewAgent) -> AgentView:
    """Create an agent. Your own credential must be able to use its model, collections and apps."""
    return AgentView.of(create_agent(request.auth, body))
