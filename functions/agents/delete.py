from tollgate.assistants.agents.records import agents
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", f"{PLATFORM}/agents/{{agentId}}", platform("agents.write", on="agentId"))
def handler(request: Request) -> None:
    """Delete an agent. The very next call to it is a 404."""
    agents(request.store).delete(request.params["agentId"])
