"""The tools of one run: those that the gateway calls, and those that go back to the caller."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from tollgate.assistants.agents.function_headers import open_headers
from tollgate.assistants.agents.records import Agent, StoredFunction
from tollgate.assistants.hooks.arguments import problems_in
from tollgate.assistants.hooks.calls import HookCalls
from tollgate.assistants.hooks.definitions import FunctionDefinition
from tollgate.assistants.hooks.functions import call_function
from tollgate.assistants.hooks.results import ToolResult, failure
from tollgate.assistants.hooks.rewrites import Draft
from tollgate.assistants.hooks.worker import Worker
from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.arguments import arguments_in
from tollgate.providers.fitting.tools import name_of


@dataclass(frozen=True)
class ServerTool:
    name: str
    description: str
    parameters: Json
    run: Callable[[Json], ToolResult]
    # What is wrong with some arguments. An MCP server checks those of its tools itself.
    check: Callable[[Json], list[str]] = lambda arguments: []

    def definition(self) -> Json:
        fields = {"name": self.name, "description": self.description, "parameters": self.parameters}
        return {"type": "function", "function": fields}


class Tools:
    def __init__(
        self, server: Iterable[ServerTool], client: Sequence[Json], worker: Worker | None
    ) -> None:
        # A later tool replaces an earlier one of its name: a worker's replaces the agent's.
        self.server = {tool.name: tool for tool in server}
        self.client = list(client)
        self._worker = worker
        self._client_names = set(map(name_of, client))
        if shared := self._client_names & self.server.keys():
            raise Invalid("tools", f"The agent has its own tool `{min(shared)}`: rename yours.")

    def is_callers(self, call: Json) -> bool:
        return not call.get("function") or name_of(call) in self._client_names

    def run(self, call: Json) -> ToolResult:
        """Whatever goes wrong with a tool is told to the model, which may try another way."""
        tool = self.server.get(name_of(call))
        if tool is None:
            return failure("there is no tool of that name.")
        arguments = arguments_in(call["function"]["arguments"])
        if arguments is None:
            return failure("the arguments must be a JSON object.")
        if problems := tool.check(arguments):
            return failure(f"the arguments are not valid: {'; '.join(problems)}")
        verdict = self._worker.review_tool_call(tool.name, arguments) if self._worker else None
        return verdict or tool.run(arguments)


def function_tools(agent: Agent, draft: Draft, hooks: HookCalls) -> Iterator[ServerTool]:
    def tool(function: StoredFunction | FunctionDefinition) -> ServerTool:
        def headers() -> Mapping[str, str]:
            if isinstance(function, StoredFunction):
                return open_headers(hooks.store, agent.id, function)
            return function.headers or {}

        def run(arguments: Json) -> ToolResult:
            return call_function(hooks, function.name, function.callback_url, headers(), arguments)

        def check(arguments: Json) -> list[str]:
            return problems_in(arguments, function.content_format, hooks.deadline)

        return ServerTool(function.name, function.description, function.content_format, run, check)

    yield from map(tool, agent.protocol_functions if draft.keeps_agent_tools else ())
    yield from map(tool, draft.functions)
