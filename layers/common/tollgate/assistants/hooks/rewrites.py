"""The changes that a worker may make to a request before the model sees it."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from tollgate.assistants.hooks.definitions import FunctionDefinition, Headers
from tollgate.base.types import Json
from tollgate.infra.api_io.models import Name
from tollgate.infra.tenant_urls.urls import OutboundUrl

_ROLES = ("system", "developer", "user", "assistant", "tool")


def _has_role(message: Json) -> Json:
    if message.get("role") not in _ROLES:
        raise ValueError(f"must have a `role`: {', '.join(_ROLES)}")
    if not isinstance(message.get("content"), str | list) and not message.get("tool_calls"):
        raise ValueError("must have `content`")
    return message


def _is_function(tool: Json) -> Json:
    match tool:
        case {"type": "function", "function": {"name": str()}}:
            return tool
    raise ValueError("must be a tool of type `function`, with a name")


Message = Annotated[Json, AfterValidator(_has_role)]


class Lenient(BaseModel):
    """Workers' serializers often write every member of every rewrite, so spare ones are let by."""

    model_config = ConfigDict(defer_build=True, hide_input_in_errors=True)


class McpSource(Lenient):
    url: OutboundUrl
    headers: Headers | None = None
    name: Name | None = None


@dataclass
class Draft:
    """The part of a request that a worker can change."""

    system: list[str]
    messages: list[Json]
    metadata: Json
    client_tools: list[Json]
    # Whether the agent's own protocol functions and MCP apps are offered.
    keeps_agent_tools: bool = True
    functions: list[FunctionDefinition] = field(default_factory=list)
    mcp_sources: list[McpSource] = field(default_factory=list)


class Clear(Lenient):
    type: Literal["clear"]
    argument: Literal["messages", "meta", "system", "tools", "skills", "all"] | None = None

    def apply(self, draft: Draft) -> None:
        what = self.argument or "all"
        if what in ("messages", "all"):
            draft.messages.clear()
        if what in ("meta", "all"):
            draft.metadata.clear()
        if what in ("system", "all"):
            draft.system.clear()
            draft.messages = [m for m in draft.messages if m["role"] not in ("system", "developer")]
        if what in ("tools", "all"):
            draft.client_tools, draft.functions, draft.mcp_sources = [], [], []
            draft.keeps_agent_tools = False


class AddMessage(Lenient):
    type: Literal["add-message"]
    message: Message

    def apply(self, draft: Draft) -> None:
        draft.messages.append(self.message)


class RemoveMessage(Lenient):
    type: Literal["remove-message"]
    index: int = Field(ge=0, strict=True)

    def apply(self, draft: Draft) -> None:
        if self.index >= len(draft.messages):
            raise ValueError(f"there is no message at index {self.index}")
        del draft.messages[self.index]


class AddSystem(Lenient):
    type: Literal["add-system"]
    message: str

    def apply(self, draft: Draft) -> None:
        draft.system.append(self.message)


class AddTool(Lenient):
    type: Literal["add-tool"]
    tool: Annotated[Json, AfterValidator(_is_function)]

    def apply(self, draft: Draft) -> None:
        draft.client_tools.append(self.tool)


class AddProtocolTool(Lenient):
    type: Literal["add-protocol-tool"]
    tool: FunctionDefinition

    def apply(self, draft: Draft) -> None:
        draft.functions.append(self.tool)


class AddMcpSource(Lenient):
    type: Literal["add-mcp-source"]
    source: McpSource

    def apply(self, draft: Draft) -> None:
        draft.mcp_sources.append(self.source)


Rewrite = Annotated[
    Clear | AddMessage | RemoveMessage | AddSystem | AddTool | AddProtocolTool | AddMcpSource,
    Field(discriminator="type"),
]
