"""The Responses API's tools as chat functions, which are all that every model has."""

from collections.abc import Sequence

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.cache_points import cache_control, lifetime_at
from tollgate.providers.fitting.tools import portable_name
from tollgate.providers.openai_responses.request import present
from tollgate.providers.parameters import expect, optional, required

TOOL_SEARCH = "tool_search"
# The one argument of the function that stands for a custom tool.
CUSTOM_INPUT = "input"

_DEFAULT_NAMESPACE = "functions"


def function_name(namespace: str | None, name: str) -> str:
    """It depends on nothing else, so a conversation's prefix stays the same as tools are added."""
    if not namespace or namespace == _DEFAULT_NAMESPACE:
        return name
    return portable_name(f"{namespace.rstrip('_')}__{name}")


def is_our_mcp_app(tool: Json, base_url: str) -> bool:
    """Any other server or connector would be called by the provider, as one of its own tools."""
    return tool["type"] == "mcp" and str(tool.get("server_url")).startswith(f"{base_url}/mcp")


def cache_point(holder: Json) -> Json:
    """Its cache point, if it has one, in chat's spelling."""
    return cache_control(lifetime_at(holder))


class Toolset:
    """Those of the request, and those that the conversation has added."""

    def __init__(
        self, tools: Sequence[Json], items: Sequence[Json] = (), base_url: str = ""
    ) -> None:
        self._base_url = base_url
        # By the name that the model knows: the definition, and the item that a call becomes.
        self.functions: dict[str, Json] = {}
        self.calls: dict[str, Json] = {}
        self.left_out: list[str] = []
        self._disabled: set[str] = set()
        self._add_all(tools, "tools")
        for index, item in enumerate(items):
            param = f"input[{index}]"
            if item.get("type") in ("additional_tools", "tool_search_output"):
                self._add_all(required(item, "tools", list, param), f"{param}.tools")
            elif item.get("type") == "configuration_update":
                self._update(optional(item, "tools", dict, param) or {}, f"{param}.tools")
        for name in self._disabled:
            del self.functions[name], self.calls[name]

    def names_in(self, tools: Sequence[Json]) -> list[str]:
        """Of the functions for these entries of a `tool_choice`."""
        return [
            name for name, call in self.calls.items() if any(_names(tool, call) for tool in tools)
        ]

    def _update(self, changes: Json, param: str) -> None:
        if changes.get("replace") is not None:
            self._disabled = set(self.functions)
        for name in ("replace", "add", "remove"):
            for index, given in enumerate(optional(changes, name, list, param) or ()):
                where = f"{param}.{name}[{index}]"
                entry = expect(given, dict, where)
                if name == "remove":
                    self._disabled.update(self.names_in([entry]))
                elif reference := optional(entry, "reference", dict, where):
                    self._disabled.difference_update(self.names_in([reference]))
                else:
                    self._add_any(entry.get("definition"), f"{where}.definition")

    def _add_all(self, tools: Sequence[object], param: str) -> None:
        for index, given in enumerate(tools):
            self._add_any(given, f"{param}[{index}]")

    def _add_any(self, given: object, param: str) -> None:
        tool = expect(given, dict, param)
        kind = required(tool, "type", str, param)
        if kind == "namespace":
            self._add_namespace(tool, param)
        elif kind in ("function", "custom"):
            self._add(tool, param)
        elif kind == TOOL_SEARCH and tool.get("execution") == "client":
            self._add(tool | {"name": TOOL_SEARCH}, param)
        # The gateway itself calls those of the platform's apps that are in the request's `tools`.
        elif not (param.startswith("tools") and is_our_mcp_app(tool, self._base_url)):
            self.left_out.append(param)

    def _add_namespace(self, namespace: Json, param: str) -> None:
        name = required(namespace, "name", str, param)
        about = optional(namespace, "description", str, param)
        for index, given in enumerate(required(namespace, "tools", list, param)):
            where = f"{param}.tools[{index}]"
            tool = expect(given, dict, where)
            if tool.get("type") not in ("function", "custom"):
                raise Invalid(f"{where}.type", f"`{where}.type` must be function or custom.")
            self._add(tool, where, name, None if index else about)

    def _add(
        self, tool: Json, param: str, namespace: str | None = None, preface: str | None = None
    ) -> None:
        own_name = required(tool, "name", str, param)
        name = function_name(namespace, own_name)
        about = [preface, optional(tool, "description", str, param)]
        function = {
            "name": name,
            "description": "\n\n".join(filter(None, about)) or None,
            "parameters": optional(tool, "parameters", dict, param),
            "strict": optional(tool, "strict", bool, param),
        }
        call = present({"type": "function_call", "name": own_name, "namespace": namespace})
        if tool["type"] == "custom":
            function["parameters"] = _free_text(optional(tool, "format", dict, param) or {})
            call["type"] = "custom_tool_call"
        elif tool["type"] == TOOL_SEARCH:
            call = {"type": "tool_search_call", "execution": "client"}
        self.functions[name] = {"type": "function", "function": present(function)}
        self.functions[name] |= cache_point(tool)
        self.calls[name] = call
        self._disabled.discard(name)


def _names(chosen: Json, call: Json) -> bool:
    if chosen.get("type") == TOOL_SEARCH:
        return bool(call["type"] == "tool_search_call")
    if chosen.get("type") == "namespace":
        return bool(chosen.get("name") == call.get("namespace", ""))
    namespace = chosen.get("namespace") or call.get("namespace")
    return (chosen.get("name"), namespace) == (call.get("name", ""), call.get("namespace"))


def _free_text(shape: Json) -> Json:
    """The grammar is shown to the model, but nothing holds the model to it."""
    about = "The tool's whole input, as raw text."
    if shape.get("definition"):
        about += f" It must match this {shape.get('syntax')} grammar:\n{shape['definition']}"
    return {
        "type": "object",
        "properties": {CUSTOM_INPUT: {"type": "string", "description": about}},
        "required": [CUSTOM_INPUT],
    }
