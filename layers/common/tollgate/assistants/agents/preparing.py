"""All that comes before an agent's first model call: limits, worker, retrieval and tools."""

from tollgate.assistants.agents import prompting
from tollgate.assistants.agents.loop import Run
from tollgate.assistants.agents.pauses import Pauses
from tollgate.assistants.agents.records import Agent
from tollgate.assistants.agents.tools import ServerTool, Tools, function_tools
from tollgate.assistants.hooks.calls import HookCalls
from tollgate.assistants.hooks.rewrites import Draft
from tollgate.assistants.hooks.worker import Worker
from tollgate.assistants.public_keys.access import searchable_among
from tollgate.assistants.retrieval.briefing import briefing
from tollgate.assistants.retrieval.collections import find_collection
from tollgate.assistants.retrieval.search import search
from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.tenants.end_users import end_users
from tollgate.inference.caller import Caller
from tollgate.metering.pricing.tokens import estimate_input
from tollgate.providers.parameters import optional

_LONGEST_LABEL = 255


def prepare_run(caller: Caller, agent: Agent, body: Json, given_briefing: str | None = None) -> Run:
    """With a briefing given, the agent answers from that: it searches nothing and has no tools."""
    caller.deadline = min(caller.deadline, caller.started + agent.timeout_seconds)
    is_public = caller.auth.key_type == "public"
    parameters = prompting.parameters_of(agent, body, is_public)
    draft = prompting.draft_of(agent, body)
    caller.require_model(agent.model)
    hooks = _hook_calls(caller, agent, body, draft)
    worker = Worker(agent.worker_url, hooks) if agent.worker_url else None
    if worker or agent.mcp_app_ids:
        # Or a caller who is over the limit could still flood the platform's servers.
        caller.admit(estimate_input({"messages": draft.messages}))
    if worker:
        worker.review_messages(draft)

    if trace := caller.notes.trace:
        trace.attributes |= {"gen_ai.agent.id": agent.id, "gen_ai.agent.name": agent.name}
    pauses = Pauses(caller.auth, agent.id)
    has_server_tools = not is_public and given_briefing is None
    server_tools = _server_tools(caller, agent, draft, hooks) if has_server_tools else []
    tools = Tools(server_tools, draft.client_tools, worker)
    passages = _retrieve(caller, agent, draft) if given_briefing is None else given_briefing
    history = pauses.restore(draft.messages) if has_server_tools else draft.messages
    if agent.collection_ids:
        history = prompting.without_stale_reasoning(history)
    messages = prompting.model_messages(draft.system, history, passages)
    return Run(caller, agent, parameters, messages, tools, pauses if has_server_tools else None)


def _hook_calls(caller: Caller, agent: Agent, body: Json, draft: Draft) -> HookCalls:
    user = _label(body, "user")
    if caller.auth.end_user_id:
        # Receivers authorize by this id, so an end user cannot claim another's.
        end_user = end_users(caller.store).cached(caller.auth.end_user_id).value
        user = end_user.external_id if end_user else None
    return HookCalls(
        store=caller.store,
        agent_id=agent.id,
        request_id=caller.request_id,
        key_type=caller.auth.key_type,
        external_user_id=user,
        conversation_token=_label(body, "conversation_token"),
        metadata=draft.metadata,
        timeout_seconds=agent.hook_timeout_seconds,
        deadline=caller.deadline,
    )


def _label(body: Json, name: str) -> str | None:
    text = optional(body, name, str)
    if text and len(text) > _LONGEST_LABEL:
        raise Invalid(name, f"`{name}` must be at most {_LONGEST_LABEL} characters.")
    return text


def _server_tools(caller: Caller, agent: Agent, draft: Draft, hooks: HookCalls) -> list[ServerTool]:
    functions = list(function_tools(agent, draft, hooks))
    if not (agent.mcp_app_ids or draft.mcp_sources):
        return functions
    from tollgate.assistants.agents.mcp_tools import mcp_tools  # Few agents need the MCP client.

    return [*mcp_tools(caller, agent, draft), *functions]


def searchable(auth: AuthContext, agent: Agent) -> list[str]:
    return searchable_among(auth, agent.collection_ids)


def _retrieve(caller: Caller, agent: Agent, draft: Draft) -> str:
    listed = (find_collection(caller.store, each) for each in searchable(caller.auth, agent))
    collections = [collection for collection in listed if collection]
    question = prompting.question_in(draft.messages)
    passages = search(caller, collections, [question], top=agent.top, min_score=agent.min_score)
    return briefing(passages) if passages else ""
