"""Answering a Responses request: passed through where the provider allows, or else translated."""

from collections.abc import Iterator
from contextlib import closing
from functools import cached_property
from typing import TYPE_CHECKING

from tollgate.base.errors import ApiError
from tollgate.base.ids import names_an_agent
from tollgate.base.types import Json
from tollgate.dialects.responses.native import Native, can_pass_through, native_items
from tollgate.dialects.responses.options import OWN_NAMES
from tollgate.dialects.responses.relaying import Relay
from tollgate.dialects.responses.schemas import ResponseRequest
from tollgate.dialects.responses.stored_ids import without_stored_ids
from tollgate.dialects.responses.translating import Translation
from tollgate.dialects.responses.turn import Turn
from tollgate.inference import keep_alive, pipeline
from tollgate.inference.caller import Caller
from tollgate.inference.exchange import Chat, Exchange
from tollgate.infra.api_io.response import Response
from tollgate.providers.adapter import has_responses_api
from tollgate.providers.model import Target

if TYPE_CHECKING:
    from tollgate.assistants.agents.loop import Run

_REQUEST_TYPE = "response"


def answer(caller: Caller, request: ResponseRequest, base_url: str) -> Response:
    turn = Turn(caller, request, base_url)
    answering = _ByAgent(turn) if names_an_agent(request.model) else _ByModel(turn)
    if request.stream:
        return keep_alive.event_stream(caller, answering.events(), answering.failure)
    return Response.json(answering.whole())


class _Answering:
    def __init__(self, turn: Turn) -> None:
        self._turn = turn
        self._relay = Relay(turn.settings, turn.keep)
        # Whichever has numbered the events so far.
        self._speaker: Relay | Translation = self._relay

    @cached_property
    def _translation(self) -> Translation:
        return Translation(self._turn)

    def failure(self, error: ApiError) -> bytes:
        return self._speaker.failure(error, self._turn.caller.request_id)


class _ByModel(_Answering):
    def __init__(self, turn: Turn) -> None:
        super().__init__(turn)
        self._chat: Chat | None = None

    def whole(self) -> Json:
        while True:
            answer = pipeline.fetch(self._turn.caller, self._ask())
            self._turn.caller.show_adjusted()
            if isinstance(answer.exchange, Native):
                return self._relay.whole(answer.body, answer.usage, answer.price)
            self._translation.take_whole(answer.body, answer.usage)
            if self._translation.is_over:
                return self._translation.response

    def events(self) -> Iterator[bytes]:
        while True:
            stream = pipeline.open(self._turn.caller, self._ask())
            self._turn.caller.show_adjusted()
            if isinstance(stream.exchange, Native):
                yield from self._relay.events(stream)
                return
            self._speaker = translation = self._translation
            yield from translation.take_chunks(stream)
            yield from translation.end_step(stream.usage)
            if translation.is_over:
                return

    def _ask(self) -> pipeline.Ask:
        turn = self._turn
        # Listing MCP tools is slow and counts the request, so it comes before the metered call.
        self._chat = self._translation.next_call() if turn.uses_our_mcp_apps else None
        return pipeline.Ask(turn.request.model, self._choose, _REQUEST_TYPE, metadata=turn.labels)

    def _choose(self, target: Target) -> Exchange:
        may_pass = has_responses_api(target) and not self._turn.uses_our_mcp_apps
        if may_pass and can_pass_through(target, self._as_sent):
            return self._native
        self._chat = self._chat or self._translation.next_call()
        return self._chat

    @cached_property
    def _as_sent(self) -> Json:
        return self._turn.options.as_sent() | {"input": list(native_items(self._turn.items))}

    @cached_property
    def _native(self) -> Native:
        caller, body = self._turn.caller, self._as_sent
        return Native(without_stored_ids(body) if caller.auth.end_user_id else body, caller.adjust)


class _ByAgent(_Answering):
    def whole(self) -> Json:
        try:
            while not self._translation.is_over:
                run = self._start()
                self._translation.take_whole(run.complete(), run.usage)
        except ApiError as error:
            raise _renamed(error) from None
        return self._translation.response

    def events(self) -> Iterator[bytes]:
        self._speaker = translation = self._translation
        try:
            while not translation.is_over:
                run = self._start()
                with closing(run.stream()) as batches:
                    yield from translation.take_chunks(batches)
                yield from translation.end_step(run.usage)
        except ApiError as error:
            raise _renamed(error) from None

    def _start(self) -> "Run":
        # Hooks, retrieval and MCP would slow every cold start.
        from tollgate.assistants.agents.running import start

        turn = self._turn
        turn.caller.adjust(*self._translation.adjusted)
        for_hooks = turn.request.model_dump(
            include={"metadata", "conversation_token"}, exclude_none=True
        )
        return start(turn.caller, self._translation.next_call().body | for_hooks)


def _renamed(error: ApiError) -> ApiError:
    name = (error.param or "").partition("[")[0].partition(".")[0]
    error.param = OWN_NAMES.get(name, error.param)
    return error
