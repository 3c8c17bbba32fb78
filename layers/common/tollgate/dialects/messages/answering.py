"""Serving a Messages request: passed through to Anthropic, and translated for anyone else."""

from collections.abc import Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from tollgate.base.errors import ApiError, Invalid
from tollgate.base.ids import names_an_agent
from tollgate.base.types import Json
from tollgate.dialects.messages.boundaries import confined
from tollgate.dialects.messages.errors import error_body
from tollgate.dialects.messages.passing import PassedThrough
from tollgate.dialects.messages.replies import framed, message_events, whole_message
from tollgate.dialects.messages.translating import chat_request, translated
from tollgate.inference import keep_alive, pipeline
from tollgate.inference.caller import Caller
from tollgate.inference.exchange import Exchange
from tollgate.providers.adapter import has_responses_api
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.native import LAST_EVENT
from tollgate.providers.model import Target
from tollgate.providers.openai_responses.request import LEAST_OUTPUT
from tollgate.providers.profiles.lookup import profile_for
from tollgate.routes import Request, Response

if TYPE_CHECKING:
    from tollgate.assistants.agents.loop import Run

REQUEST_TYPE = "message"
_PING = framed([{"type": "ping"}])


def answer(request: Request, model: str, max_tokens: int) -> Response:
    caller, body, ask = _read(request, request.json | {"model": model, "max_tokens": max_tokens})
    if not body.get("stream"):
        return Response.json(_whole(caller, body, ask))

    def failed(error: ApiError) -> bytes:
        return framed([error_body(error, request.id)])

    return keep_alive.event_stream(caller, _events(caller, body, ask), failed, _PING)


def count(request: Request, model: str) -> int:
    if names_an_agent(model):
        raise Invalid("model", "An agent's prompt is known only once it runs. Name its model.")
    # Anthropic's count takes `compaction` and ignores it.
    given = {name: value for name, value in request.json.items() if name != "compaction"}
    caller, _, ask = _read(request, given | {"model": model})
    return pipeline.count(caller, ask)


def _read(request: Request, given: Json) -> tuple[Caller, Json, pipeline.Ask]:
    model = given["model"]
    request.reply_headers["request-id"] = request.id  # Where Anthropic's SDKs look for it.
    if not names_an_agent(model):
        request.auth.rights.require("models.use", model)
    caller = Caller.of(request)
    body, headers = confined(caller, given, request.headers)
    if not body["messages"]:
        raise Invalid("messages", "`messages` must hold at least one message.")
    if body.get("max_tokens") == 0:
        # It asks only to fill the cache. A hold needs a limit, and one token fills it as well.
        caller.adjust("max_tokens")
        body["max_tokens"] = 1
    passed, as_chat = PassedThrough(body, headers), cache(partial(translated, body))

    def choose(target: Target) -> Exchange:
        if target.protocol == "anthropic":
            return passed
        profile = profile_for(target)
        is_plain_server = target.protocol == "openai" and profile.vendor == "other"
        chat = as_chat(is_plain_server)
        # Claude Code tries a model with one token, which is less than the Responses API takes.
        is_probe = body.get("max_tokens", LEAST_OUTPUT) < LEAST_OUTPUT
        if is_probe and has_responses_api(target) and profile.takes_only_as_response(chat.body):
            return as_chat(is_plain_server, LEAST_OUTPUT)
        return chat

    return caller, body, pipeline.Ask(model, choose, request_type=REQUEST_TYPE)


def _whole(caller: Caller, body: Json, ask: pipeline.Ask) -> Json:
    if names_an_agent(body["model"]):
        completion = (run := _agent_run(caller, body)).complete()
        return whole_message(body, completion, run.usage)
    got = pipeline.fetch(caller, ask)
    if isinstance(got.exchange, PassedThrough):
        return got.body
    return whole_message(body, got.body, got.usage)


def _events(caller: Caller, body: Json, ask: pipeline.Ask) -> Iterator[bytes]:
    if names_an_agent(body["model"]):
        run = _agent_run(caller, body)
        yield from message_events(body, run.stream(), lambda: run.usage)
        return
    stream = pipeline.open(caller, ask)
    if not isinstance(stream.exchange, PassedThrough):
        yield from message_events(body, stream, lambda: stream.usage)
        return
    last = framed([{"type": "message_stop"}])
    for batch in stream:
        # A client takes the last event for the end, so the call is settled before it goes out.
        if batch[-1].startswith(LAST_EVENT):
            last = batch.pop()
        yield b"".join(batch)
    yield last


def _agent_run(caller: Caller, body: Json) -> "Run":
    # Imported late: hooks, retrieval and MCP would slow every cold start.
    from tollgate.assistants.agents.running import start

    left_out = Adjustments()
    chat = chat_request(body, left_out)
    caller.adjust(*left_out.names)
    return start(caller, chat)
