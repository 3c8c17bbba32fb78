"""Answering with a chat call, and another after each use of MCP tools."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from tollgate.base.errors import ApiError, Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.messages import chat_messages, is_lost_in_chat
from tollgate.dialects.responses.options import OWN_NAMES, updated
from tollgate.dialects.responses.output import ResponseBuilder
from tollgate.dialects.responses.toolset import Toolset
from tollgate.dialects.responses.turn import Turn
from tollgate.inference.exchange import Chat
from tollgate.providers.model import Usage

if TYPE_CHECKING:
    from tollgate.dialects.responses.mcp import McpTools


class Translation:
    def __init__(self, turn: Turn) -> None:
        self._turn = turn
        options, instructions = turn.options, turn.request.instructions
        # Apart, so that an error gives an item's place in the request.
        messages = [*chat_messages(turn.earlier), *chat_messages(turn.given)]
        # As at OpenAI, instructions hold for one response and are not carried on.
        system = [{"role": "system", "content": instructions}] if instructions else []
        self._messages = system + messages
        toolset = Toolset(options.tools, turn.items, turn.base_url)
        self._mcp = mcp = _mcp_tools(turn)
        settings = options.for_chat(mcp.definitions() if mcp else (), toolset)
        self._settings = updated(settings, turn.items)
        lost = [f"input[{at}]" for at, item in enumerate(turn.given) if is_lost_in_chat(item)]
        if lost and not self._messages:
            problem = "Only the provider that made this item can read it. Add a message to `input`."
            raise Invalid(f"{lost[0]}.type", problem)
        if not self._messages:
            raise Invalid("input", "`input` must hold at least one message.")
        self.adjusted = [*toolset.left_out, *options.lost_in_chat(), *lost]
        self._builder = ResponseBuilder(turn.settings, mcp.names if mcp else {}, toolset.calls)
        self._usage = Usage()
        self.is_over = False

    @property
    def response(self) -> Json:
        return self._builder.response

    def next_call(self) -> Chat:
        said = self._builder.output
        body = self._settings | {"messages": self._messages + chat_messages(said)}
        if self._mcp and said:
            # A demand for a call has been met. Repeated, it would allow no answer.
            body["tool_choice"] = "auto" if self._mcp.calls_left else "none"
        if self._turn.request.stream:
            body["stream"] = True
        return Chat(body, self.adjusted, OWN_NAMES | {name: name for name in self.adjusted})

    def take_whole(self, completion: Json, used: Usage) -> None:
        choice = completion["choices"][0]
        self._builder.add(choice["message"], choice["finish_reason"])
        for _ in self.end_step(used):
            pass

    def take_chunks(self, batches: Iterable[list[Json]]) -> Iterator[bytes]:
        for batch in batches:
            for chunk in batch:
                for choice in chunk["choices"]:
                    self._builder.add(choice["delta"], choice["finish_reason"])
            yield self._builder.take_events()

    def end_step(self, used: Usage | None) -> Iterator[bytes]:
        """Run the MCP tools that the model asked for. Without any, the response is complete."""
        builder, mcp = self._builder, self._mcp
        self._usage += used or Usage()
        if mcp and mcp.calls_left and builder.has_mcp_calls:
            for _ in builder.run_mcp_calls(mcp.run):
                yield builder.take_events()
            # Any that are left are the caller's to answer.
            if not builder.has_open_calls:
                yield builder.take_events()
                return
        self.is_over = True
        builder.complete(self._usage, self._turn.caller.price)
        self._turn.keep(builder.response)
        builder.announce_end()
        yield builder.take_events()

    def failure(self, error: ApiError, request_id: str) -> bytes:
        self._builder.fail(error, request_id)
        self._builder.announce_end()
        return self._builder.take_events()


def _mcp_tools(turn: Turn) -> "McpTools | None":
    if not turn.uses_our_mcp_apps:
        return None
    # Its HTTP client would slow every cold start.
    from tollgate.dialects.responses.mcp import McpTools

    return McpTools(turn.caller, turn.options, turn.base_url)
