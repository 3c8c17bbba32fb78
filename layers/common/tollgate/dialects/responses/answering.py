"""Answering a Responses request with a chat call, and another after each use of MCP tools."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from pydantic_core import to_json

from tollgate.base.errors import ApiError, Invalid
from tollgate.base.telemetry import count
from tollgate.base.types import Json
from tollgate.dialects.responses.history import History, refuse_oversized
from tollgate.dialects.responses.messages import chat_messages
from tollgate.dialects.responses.options import OWN_NAMES, Options
from tollgate.dialects.responses.output import ResponseBuilder
from tollgate.dialects.responses.schemas import ResponseRequest
from tollgate.inference import events, pipeline
from tollgate.inference.caller import Caller
from tollgate.infra.api_io.response import Response
from tollgate.providers.model import Usage
from tollgate.providers.parameters import expect, required

if TYPE_CHECKING:
    from tollgate.dialects.responses.mcp import McpTools

T = TypeVar("T")

_REQUEST_TYPE = "response"


def answer(caller: Caller, request: ResponseRequest, base_url: str) -> Response:
    turn = _Turn(caller, request, base_url)
    try:
        return turn.streamed() if request.stream else turn.whole()
    except ApiError as error:
        name = (error.param or "").partition("[")[0].partition(".")[0]
        error.param = OWN_NAMES.get(name, error.param)
        raise


class _Turn:
    def __init__(self, caller: Caller, request: ResponseRequest, base_url: str) -> None:
        options = Options(request)
        self._caller = caller
        self._history = History(caller.auth)
        given = _input_items(request.input, self._history)
        previous = request.previous_response_id
        earlier = self._history.conversation(previous) if previous else []
        self._conversation = earlier + given
        if earlier:
            refuse_oversized(len(to_json(self._conversation)))
        # As at OpenAI, instructions hold for one response and are not carried on.
        system = [{"role": "system", "content": request.instructions}]
        messages = [*chat_messages(earlier), *chat_messages(given)]
        messages = system + messages if request.instructions else messages
        if not messages:
            raise Invalid("input", "`input` must hold at least one message.")
        self._mcp = _mcp_tools(caller, options, base_url)
        self._messages = messages
        self._settings = options.for_chat(self._mcp.definitions() if self._mcp else ())
        self._builder = ResponseBuilder(options.echoed(), self._mcp.names if self._mcp else {})
        self._labels = {"response_id": self._builder.response["id"]}
        if request.thread_id:
            self._labels["thread_id"] = request.thread_id
        self._usage = Usage()
        self._is_over = False

    def whole(self) -> Response:
        while not self._is_over:
            reply = self._ask(pipeline.complete)
            choice = reply["choices"][0]
            self._builder.add(choice["message"], choice["finish_reason"])
            for _ in self._end_step(Usage.from_openai(reply["usage"])):
                pass
        return Response.json(self._builder.response)

    def streamed(self) -> Response:
        # The first call is made now, while a refusal can still have its own status.
        return events.event_stream(self._events(self._ask(pipeline.stream)))

    def _events(self, first: pipeline.MeteredStream) -> Iterator[bytes]:
        builder = self._builder
        try:
            yield from self._relay(first)
            while not self._is_over:
                yield from self._relay(self._ask(pipeline.stream))
        except Exception as error:
            builder.fail(events.as_api_error(error, self._caller), self._caller.request_id)
        builder.announce_end()
        yield builder.take_events()

    def _relay(self, stream: pipeline.MeteredStream) -> Iterator[bytes]:
        for batch in stream:
            for chunk in batch:
                for choice in chunk["choices"]:
                    self._builder.add(choice["delta"], choice["finish_reason"])
            yield self._builder.take_events()
        for _ in self._end_step(stream.usage):
            yield self._builder.take_events()

    def _ask(self, call: Callable[..., T]) -> T:
        body = self._settings | {"messages": self._messages + chat_messages(self._builder.output)}
        if self._mcp and self._builder.output:
            # A demand for a call has been met. Repeated, it would allow no answer.
            body["tool_choice"] = "auto" if self._mcp.calls_left else "none"
        return call(self._caller, body, _REQUEST_TYPE, metadata=self._labels)

    def _end_step(self, used: Usage | None) -> Iterator[None]:
        """Run the MCP tools that the model asked for. Without any, the response is complete."""
        builder, mcp = self._builder, self._mcp
        self._usage += used or Usage()
        if mcp and mcp.calls_left and builder.has_mcp_calls:
            yield from builder.run_mcp_calls(mcp.run)
            # Any that are left are the caller's to answer.
            if not builder.has_open_calls:
                return
        self._is_over = True
        builder.complete(self._usage)
        self._store()

    def _store(self) -> None:
        """Before the caller learns that it is over, since they may continue it at once."""
        response = self._builder.response
        if not response["store"]:
            return
        try:
            self._history.save(response["id"], self._conversation, self._builder.output)
        except ApiError:
            # The answer has been paid for, so it goes out, and says that it was not kept.
            count("ResponsesNotStored")
            response["store"] = False


def _mcp_tools(caller: Caller, options: Options, base_url: str) -> "McpTools | None":
    if all(tool["type"] != "mcp" for tool in options.tools):
        return None
    from tollgate.dialects.responses.mcp import (
        McpTools,  # Its HTTP client would slow every cold start.
    )

    return McpTools(caller, options, base_url)


def _input_items(given: object, history: History) -> list[Json]:
    if isinstance(given, str):
        return [{"role": "user", "content": given}]
    if not isinstance(given, list):
        raise Invalid("input", "`input` must be a string or a list of items.")
    items, fetched_bytes = [], 0
    for index, entry in enumerate(given):
        param = f"input[{index}]"
        item = expect(entry, dict, param)
        if item.get("type") == "item_reference" or item.keys() == {"id"}:
            item = history.output_item(required(item, "id", str, param), f"{param}.id")
            fetched_bytes += len(to_json(item))
            refuse_oversized(fetched_bytes)
        items.append(item)
    return items
