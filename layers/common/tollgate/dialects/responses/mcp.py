"""`type: "mcp"` tools: the platform's own MCP apps, as /v1/me/mcp-config lists them.

They are called directly and with the caller's own rights, so an entry's `authorization` is unread.
"""

from dataclasses import dataclass

from tollgate.assistants.agents.mcp_tools import server_tool
from tollgate.assistants.agents.tools import ServerTool, Tools
from tollgate.assistants.hooks.results import ToolResult, failure
from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.assistants.mcp_apps.connections import ready_apps
from tollgate.assistants.mcp_apps.toolbox import Toolbox
from tollgate.assistants.mcp_apps.users import permitted_app
from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.options import Options
from tollgate.dialects.responses.output import McpName
from tollgate.dialects.responses.toolset import is_our_mcp_app
from tollgate.inference.caller import Caller
from tollgate.providers.parameters import expect, required


@dataclass(frozen=True)
class _Server:
    label: str
    app: McpApp
    allowed: list[str] | None


class McpTools:
    def __init__(self, caller: Caller, options: Options, base_url: str) -> None:
        self._caller = caller
        servers = [
            _server(caller, tool, f"tools[{at}]", base_url)
            for at, tool in enumerate(options.tools)
            if is_our_mcp_app(tool, base_url)
        ]
        # Listing tools is work too, so the rate limit comes first.
        caller.admit()
        apps = [server.app for server in servers]
        toolbox = Toolbox(caller.store, caller.auth.end_user_id, apps, caller.deadline)
        caller.afterwards.append(toolbox.close)
        offered: list[ServerTool] = []
        # By the name that the model knows.
        self.names: dict[str, McpName] = {}
        for listed in toolbox.tools():
            slug, _, name = listed["name"].partition("__")
            server = next(server for server in servers if server.app.slug == slug)
            if server.allowed is None or name in server.allowed:
                offered.append(server_tool(toolbox, listed))
                self.names[offered[-1].name] = McpName(server.label, name)
        if shared := self.names.keys() & {str(tool.get("name")) for tool in options.tools}:
            raise Invalid("tools", f"An MCP tool is called `{min(shared)}` too: rename yours.")
        self._tools = Tools(offered, (), None)
        self.calls_left = options.most_tool_calls

    def definitions(self) -> list[Json]:
        return [tool.definition() for tool in self._tools.server.values()]

    def run(self, item: Json) -> ToolResult:
        if not self.calls_left:
            return failure("no more tool calls are allowed in this response.")
        self._caller.recheck()
        self.calls_left -= 1
        function = {"name": item["function_name"], "arguments": item["arguments"] or "{}"}
        return self._tools.run({"function": function})


def _server(caller: Caller, tool: Json, param: str, base_url: str) -> _Server:
    if tool.get("require_approval") not in (None, "never"):
        name = f"{param}.require_approval"
        raise Invalid(name, f"`{name}` must be `never`: calls are made without asking.")
    label, allowed = required(tool, "server_label", str, param), _allowed(tool, param)
    root, _, slug = required(tool, "server_url", str, param).rstrip("/").rpartition("/mcp/")
    auth, param = caller.auth, f"{param}.server_url"
    if root != base_url or not auth.end_user_id:
        raise Invalid(
            param,
            f"`{param}` must be one that GET /v1/me/mcp-config gives this end user's key. "
            "The platform registers other servers as MCP apps.",
        )
    app = permitted_app(auth, slug)
    if not ready_apps(auth.store, [app], auth.end_user_id):
        raise Invalid(param, f"Connect `{app.slug}` first: GET /oauth/authorize?app={app.slug}.")
    return _Server(label, app, allowed)


def _allowed(tool: Json, param: str) -> list[str] | None:
    allowed, name = tool.get("allowed_tools"), f"{param}.allowed_tools"
    if isinstance(allowed, dict) and allowed.keys() == {"tool_names"}:
        allowed = allowed["tool_names"]
    if allowed is None:
        return None
    return [expect(each, str, name) for each in expect(allowed, list, name)]
