"""The tools of an agent's MCP apps, and of the MCP sources that its worker adds."""

import re
from functools import partial

from tollgate.assistants.agents.records import Agent
from tollgate.assistants.agents.tools import ServerTool
from tollgate.assistants.hooks.results import RESULT_BYTES, ToolResult, failure
from tollgate.assistants.hooks.rewrites import Draft
from tollgate.assistants.mcp_apps.apps import mcp_apps
from tollgate.assistants.mcp_apps.toolbox import Toolbox
from tollgate.base.types import Json
from tollgate.inference.caller import Caller
from tollgate.providers.fitting.tools import portable_name


def mcp_tools(caller: Caller, agent: Agent, draft: Draft) -> list[ServerTool]:
    """An app that uses OAuth is reached through the calling end user's own connection."""
    listed = agent.mcp_app_ids if draft.keeps_agent_tools else []
    apps = [app for app in mcp_apps(caller.store).cached_all().value if app.id in listed]
    toolbox = Toolbox(caller.store, caller.auth.end_user_id, apps, caller.deadline)
    caller.afterwards.append(toolbox.close)
    for number, source in enumerate(draft.mcp_sources, 1):
        slug = re.sub(r"[^a-z0-9]+", "-", (source.name or "").lower()).strip("-")
        toolbox.add_server(slug or f"source-{number}", source.url, source.headers)
    return [server_tool(toolbox, tool) for tool in toolbox.tools()]


def server_tool(toolbox: Toolbox, tool: Json) -> ServerTool:
    return ServerTool(
        portable_name(tool["name"]),
        str(tool.get("description") or tool["name"]),
        tool["inputSchema"],
        partial(_call, toolbox, tool["name"]),
    )


def _call(toolbox: Toolbox, name: str, arguments: Json) -> ToolResult:
    result = toolbox.call(name, arguments)
    text = toolbox.as_text(result)
    if len(text.encode()) > RESULT_BYTES:
        return failure(f"the tool's result is more than {RESULT_BYTES:,} bytes.")
    return failure(text) if result.get("isError") else ToolResult(text)
