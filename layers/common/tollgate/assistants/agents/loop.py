"""The tool loop: call the model, run the tools it asks for, and call it again until it answers.

Each model call is held for and settled by itself, so no money is held while a tool runs.
"""

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

from tollgate.assistants.agents.pauses import Pause, Pauses
from tollgate.assistants.agents.records import Agent
from tollgate.assistants.agents.tools import Tools
from tollgate.assistants.agents.turns import StreamedTurn, as_history
from tollgate.assistants.hooks.results import failure
from tollgate.base.errors import ApiError
from tollgate.base.ids import new_id
from tollgate.base.types import Json
from tollgate.inference import pipeline
from tollgate.inference.caller import Caller
from tollgate.providers.fitting.tools import name_of
from tollgate.providers.model import ProviderError, Usage

CALLS_IN_A_STEP = 16
_REQUEST_TYPE = "agent"
_CUT_SHORT = ("length", "content_filter")

# Batches of chunks, and at the end a value.
_Chunks = Generator[list[Json], None, Json]


@dataclass
class Run:
    """One request to an agent. However many steps it takes, it gives one completion."""

    caller: Caller
    agent: Agent
    parameters: Json
    messages: list[Json]
    tools: Tools
    # None where the run has no server-side tools, and so nothing worth keeping.
    pauses: Pauses | None

    def __post_init__(self) -> None:
        self._envelope = {
            "id": f"chatcmpl-{new_id().replace('-', '')}",
            "created": int(time.time()),
            "model": self.agent.id,
        }
        self._steps: list[Json] = []
        self._has_spoken = False
        self._is_streamed = False

    @property
    def usage(self) -> Usage:
        """Of all its chat calls so far."""
        return self.caller.usage

    def complete(self) -> Json:
        steps = self._loop()
        while True:
            try:
                next(steps)
            except StopIteration as end:
                usage = pipeline.priced_usage(self.caller, self.usage)
                whole = {"choices": [{**end.value, "index": 0}], "usage": usage}
                return self._envelope | {"object": "chat.completion"} | whole

    def stream(self) -> Generator[list[Json], None, None]:
        """Batches of chunks. The first comes once the model has begun to answer."""
        self._is_streamed = True
        choice = yield from self._loop()
        message = choice["message"]
        deltas = [{"content": message["content"]}] if self._holds_text else []
        deltas.append({"reasoning_details": message.get("reasoning_details")})
        for index, call in enumerate(message.get("tool_calls", ())):
            deltas.append({"tool_calls": [{"index": index, **call}]})
        ending = self._chunk({}, finish_reason=choice["finish_reason"])
        yield [*(self._chunk(delta) for delta in deltas if all(delta.values())), ending]

    def _loop(self) -> _Chunks:
        steps_left = self.agent.max_steps
        while True:
            steps_left -= 1
            choice = yield from self._ask_model(self._body(is_last=not steps_left))
            turn = as_history(choice["message"])
            theirs = [call for call in turn.get("tool_calls", ()) if self.tools.is_callers(call)]
            ours = [call for call in turn.get("tool_calls", ()) if not self.tools.is_callers(call)]
            if ours and (not steps_left or choice["finish_reason"] in _CUT_SHORT):
                # No step is left to read a result in, or the arguments may be cut off.
                reason = choice["finish_reason"]
                choice["finish_reason"] = reason if reason in _CUT_SHORT else "length"
                return _with_calls(choice, [])
            pause = Pause(earlier=self._steps, turn=turn, results=[], remarks=[])
            yield from self._run_tools(ours, pause)
            if theirs and (ours or self._steps):
                calls = self.pauses.save(pause, theirs, self.usage) if self.pauses else theirs
                return _with_calls(choice, calls)
            if not ours:
                return choice
            self._steps += [turn, *pause.results, *pause.remarks]

    def _body(self, is_last: bool) -> Json:
        body = self.parameters | {"messages": [*self.messages, *self._steps]}
        server = [tool.definition() for tool in self.tools.server.values()]
        client = self.tools.client
        if self._steps and (not client or name_of(body.get("tool_choice")) in self.tools.server):
            # The demand for a call has been met. Repeated, it would allow no answer.
            body.pop("tool_choice", None)
        if is_last and server:
            if client or not self._steps:
                server = []
            else:
                body["tool_choice"] = "none"
        if not (server or client):
            return {
                k: v for k, v in body.items() if k not in ("tool_choice", "parallel_tool_calls")
            }
        return body | {"tools": [*server, *client]}

    def _ask_model(self, body: Json) -> _Chunks:
        self._require_time()
        metadata = {"agent_id": self.agent.id}
        try:
            if self._is_streamed:
                stream = pipeline.stream(self.caller, body, _REQUEST_TYPE, metadata=metadata)
                with closing(stream):
                    return (yield from self._relay(stream))
            reply = pipeline.complete(self.caller, body, _REQUEST_TYPE, metadata=metadata)
        except ProviderError:
            self._require_time()
            raise
        choice: Json = reply["choices"][0]
        return choice

    def _relay(self, stream: pipeline.MeteredStream) -> _Chunks:
        if not self._steps:
            yield [self._chunk({"role": "assistant", "content": ""})]
        turn = StreamedTurn()
        gap = "\n\n" if self._has_spoken else ""
        for batch in stream:
            chunks = []
            for choice in (choice for chunk in batch for choice in chunk["choices"]):
                delta = turn.take(choice)
                if self._holds_text:
                    delta.pop("content", None)
                elif isinstance(delta.get("content"), str):
                    delta["content"], gap, self._has_spoken = gap + delta["content"], "", True
                if delta:
                    chunks.append(self._chunk(delta, logprobs=choice.get("logprobs")))
            yield chunks
        return turn.choice()

    @property
    def _holds_text(self) -> bool:
        """What the model says between tool calls would spoil an answer that must be JSON."""
        match self.parameters.get("response_format"):
            case {"type": "json_object" | "json_schema"}:
                return bool(self.tools.server)
        return False

    def _run_tools(self, calls: Sequence[Json], pause: Pause) -> Iterator[list[Json]]:
        """One after another, in the model's order: a call may depend on another's effect."""
        for index, call in enumerate(calls):
            self._require_time()
            self.caller.recheck()
            progress = {"id": new_id(), "name": name_of(call)}
            yield [self._chunk({}) | {"servertool": progress | {"state": "Created"}}]
            if index < CALLS_IN_A_STEP:
                result = self.tools.run(call)
            else:
                result = failure(f"only {CALLS_IN_A_STEP} calls are run in one turn.")
            pause.results.append(
                {"role": "tool", "tool_call_id": call["id"], "content": result.text}
            )
            pause.remarks += result.messages
            state = "Failed" if result.failed else "Completed"
            yield [self._chunk({}) | {"servertool": progress | {"state": state}}]

    def _require_time(self) -> None:
        caller = self.caller
        if time.monotonic() < caller.deadline:
            return
        limit = f"{self.agent.timeout_seconds:g} s (its `timeout_seconds`)"
        if caller.deadline < caller.started + self.agent.timeout_seconds:
            limit = f"the {caller.deadline - caller.started:.0f} s that this reply may take"
            limit += "" if self._is_streamed else ". Set `stream` to give it longer"
        raise ApiError(504, "provider_timeout", f"The agent did not finish within {limit}.")

    def _chunk(
        self, delta: Json, finish_reason: str | None = None, logprobs: object = None
    ) -> Json:
        choice = {"index": 0, "delta": delta, "finish_reason": finish_reason, "logprobs": logprobs}
        return self._envelope | {"object": "chat.completion.chunk", "choices": [choice]}


def _with_calls(choice: Json, calls: list[Json]) -> Json:
    message = {name: value for name, value in choice["message"].items() if name != "tool_calls"}
    if calls:
        return choice | {"message": message | {"tool_calls": calls}}
    return choice | {"message": message | {"content": message.get("content") or ""}}
