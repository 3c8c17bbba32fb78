"""Answering a chat request that names an agent, or that comes with a public key."""

from collections.abc import Iterator

from tollgate.assistants.agents.preparing import prepare_run
from tollgate.assistants.agents.records import Agent, find_agent
from tollgate.assistants.public_keys.access import public_key, require_agent
from tollgate.assistants.public_keys.chat import restricted
from tollgate.assistants.public_keys.errors import discreet
from tollgate.base.types import Json
from tollgate.inference.caller import Caller
from tollgate.inference.events import chat_events, usage_if_wanted
from tollgate.routes import Request, Response


def answer(request: Request) -> Response:
    with discreet(request):
        agent = callable_agent(request, request.json["model"])
        body = restricted(request.json) if request.auth.key_type == "public" else request.json
        caller = Caller.of(request)
        if not body.get("stream"):
            return Response.json(prepare_run(caller, agent, body).complete())
        return chat_events(
            caller, _streamed(request, caller, agent, body), usage_if_wanted(caller, body)
        )


def callable_agent(request: Request, model: str) -> Agent:
    """The agent that `model` names, if this request's key, of whatever type, may call it."""
    if request.auth.key_type == "public":
        model = require_agent(public_key(request), model)
    return find_agent(request.auth, model.strip())


def answer_from(caller: Caller, agent: Agent, question: str, briefing: str) -> Json:
    """A completion from these passages alone, under the agent's worker, prompt and limits."""
    return prepare_run(caller, agent, {"prompt": question}, briefing).complete()


def _streamed(request: Request, caller: Caller, agent: Agent, body: Json) -> Iterator[list[Json]]:
    with discreet(request):
        yield from prepare_run(caller, agent, body).stream()
