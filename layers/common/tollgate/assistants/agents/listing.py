"""Agents as /v1/models shows them."""

from tollgate.assistants.agents.records import Agent, agents
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext


def as_models(auth: AuthContext) -> list[Json]:
    """The agents that this credential may use."""
    rights = auth.rights
    if "agents.use" not in rights.granted:
        return []
    every = agents(auth.store).walk()
    return [as_model(agent) for agent in every if rights.allows("agents.use", agent.id)]


def as_model(agent: Agent) -> Json:
    return {
        "id": agent.id,
        "object": "model",
        "display_name": agent.name,
        "created": int(agent.created_at.timestamp()),
        "created_at": agent.created_at,
        "owned_by": "agent",
    }
