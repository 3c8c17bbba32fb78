"""Creating and changing agents."""

from collections.abc import Sequence

from tollgate.assistants.agents.function_headers import stored_function
from tollgate.assistants.agents.records import Agent, StoredFunction, agents
from tollgate.assistants.agents.schemas import AgentChanges, FunctionInput, NewAgent
from tollgate.assistants.mcp_apps.apps import mcp_apps
from tollgate.assistants.retrieval.collections import collections
from tollgate.assistants.retrieval.paths import USE, require_whole
from tollgate.identity.access.context import AuthContext
from tollgate.inference.routing import require_model
from tollgate.infra.storage.records import Record, require_found
from tollgate.infra.storage.store import Store


def create_agent(auth: AuthContext, body: NewAgent) -> Agent:
    store = auth.store
    fields = body.model_dump(exclude={"protocol_functions"})
    agent = Agent(platform_id=store.platform_id, protocol_functions=[], **fields)
    agent = _within_reach(auth, agent, None)
    functions = _stored_functions(store, agent, body.protocol_functions)
    return agents(store).create(agent.changed(protocol_functions=functions))


def update_agent(auth: AuthContext, agent_id: str, changes: AgentChanges) -> Agent:
    def change(old: Agent) -> Agent:
        agent = _within_reach(auth, old.changed(**changes.given()), old)
        if changes.protocol_functions is None:
            return agent
        functions = _stored_functions(auth.store, old, changes.protocol_functions)
        return agent.changed(protocol_functions=functions)

    return agents(auth.store).update(agent_id, change)


def _within_reach(auth: AuthContext, agent: Agent, old: Agent | None) -> Agent:
    """Callers need only `agents.use`, so the writer answers for all that the agent reaches.

    That holds for any change: a new prompt or function can carry off what an old collection gives.
    """
    if old is None or agent.model != old.model:
        agent = agent.changed(model=require_model(agent.model, "chat", "model").slug)
    auth.rights.require("models.use", agent.model)

    found = collections(auth.store).get_many(agent.collection_ids)
    _require_known("collection_ids", agent, old, found)
    for collection in found:
        require_whole(auth.rights, USE, collection.name, shown=collection.id)

    apps = mcp_apps(auth.store).get_many(agent.mcp_app_ids)
    _require_known("mcp_app_ids", agent, old, apps)
    for app in apps:
        auth.rights.require("mcp.use", app.id)
    return agent


def _require_known(field: str, agent: Agent, old: Agent | None, found: Sequence[Record]) -> None:
    """Only additions count: an agent still lists what has since been deleted."""
    require_found(field, set(getattr(agent, field)) - set(getattr(old, field, ())), found)


def _stored_functions(
    store: Store, old: Agent, given: Sequence[FunctionInput]
) -> list[StoredFunction]:
    before = {function.name: function for function in old.protocol_functions}
    return [
        stored_function(store, old.id, each, before.get(each.name), f"protocol_functions[{index}]")
        for index, each in enumerate(given)
    ]
