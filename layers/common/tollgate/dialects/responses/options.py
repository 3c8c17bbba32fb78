"""A request's settings: read into the Responses API's form, and written in chat's."""

from collections.abc import Sequence

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.schemas import Reasoning, ResponseRequest, Text
from tollgate.dialects.responses.toolset import Toolset, cache_point
from tollgate.providers.cache_points import MARKS
from tollgate.providers.openai_responses.request import LEAST_OUTPUT, present
from tollgate.providers.parameters import optional, required

# For errors about the translated request: chat's name for a parameter, and the caller's.
OWN_NAMES = {
    "messages": "input",
    "max_completion_tokens": "max_output_tokens",
    "max_tokens": "max_output_tokens",
    "reasoning_effort": "reasoning.effort",
    "response_format": "text.format",
    "verbosity": "text.verbosity",
    "tools": "tools",
}
_SAME_IN_CHAT = {
    *("model", "temperature", "top_p", "user", "safety_identifier", "service_tier"),
    *("prompt_cache_key", "prompt_cache_retention", "prompt_cache_options"),
}
# The gateway acts on these itself.
_NOT_PASSED_ON = {
    *("input", "previous_response_id", "thread_id", "store", "stream", "background"),
    *("background_options", "conversation", "response_format", "conversation_token"),
}
_CHOICES = ("auto", "none", "required")
_MOST_TOOL_CALLS = 16


class Options:
    def __init__(self, request: ResponseRequest) -> None:
        _refuse_short_limit(request)
        self._request = request
        self._text = request.text or Text()
        self._reasoning = request.reasoning or Reasoning()
        self.tools = [_tool(tool, f"tools[{at}]") for at, tool in enumerate(request.tools or ())]
        self.most_tool_calls = min(request.max_tool_calls or _MOST_TOOL_CALLS, _MOST_TOOL_CALLS)
        self._choice = _tool_choice(request.tool_choice)
        self._format = _format(self._text.format, request.response_format)

    def as_sent(self) -> Json:
        """For a provider that has the Responses API, with whatever we do not know."""
        request = self._request
        body = present(request.model_dump(exclude=_NOT_PASSED_ON | {"tools"}, exclude_unset=True))
        # Usage always comes, and OpenAI refuses to be asked for it as in chat.
        details = {k: v for k, v in body.pop("stream_options", {}).items() if k != "include_usage"}
        if details and request.stream:
            body["stream_options"] = details
        if request.tools is not None:
            body["tools"] = self.tools
        if request.tool_choice is not None:
            body["tool_choice"] = self._choice
        if request.response_format or self._text.format:
            body["text"] = body.get("text", {}) | {"format": self._format}
        return body

    def for_chat(self, mcp_functions: Sequence[Json] = (), toolset: Toolset | None = None) -> Json:
        request, toolset = self._request, toolset or Toolset(self.tools)
        for name in ("prompt", "moderation"):
            if getattr(request, name):
                raise Invalid(name, f"`{name}` needs a provider that has the Responses API.")
        body = request.model_dump(include=_SAME_IN_CHAT) | {
            "max_completion_tokens": request.max_output_tokens,
            "reasoning_effort": self._reasoning.effort,
            "verbosity": self._text.verbosity,
        }
        if self._format["type"] != "text":
            body["response_format"] = _nested(self._format)
        functions, choice = self._offered(toolset, mcp_functions)
        # Chat refuses the other two where there are no tools.
        if functions:
            body["tools"] = functions
            body["tool_choice"] = None if choice == "auto" else choice
            body["parallel_tool_calls"] = request.parallel_tool_calls
        elif choice == "required":
            raise Invalid(
                "tool_choice", "`tool_choice` is `required`, but this model has no tools."
            )
        return present(body) | cache_point(request.model_extra or {})

    def lost_in_chat(self) -> list[str]:
        request, reasoning = self._request, self._reasoning
        hints = {
            "truncation": request.truncation == "auto",
            "context_management": request.context_management,
            "top_logprobs": request.top_logprobs,
            "include": "message.output_text.logprobs" in (request.include or ()),
            "reasoning.context": reasoning.context not in (None, "auto"),
            "reasoning.mode": reasoning.mode not in (None, "standard"),
        }
        unknown = [
            prefix + name
            for prefix, holder in (("", request), ("reasoning.", reasoning), ("text.", self._text))
            for name in present(holder.model_extra or {})
            if name not in MARKS
        ]
        return [name for name, is_asked in hints.items() if is_asked] + unknown

    def echoed(self) -> Json:
        """The settings that a response object repeats."""
        request = self._request
        repeated = {"model", "instructions", "previous_response_id", "max_output_tokens"}
        return {
            **request.model_dump(include=repeated | {"temperature", "top_p"}),
            **request.model_dump(include={"thread_id", "user"}, exclude_none=True),
            "metadata": request.metadata or {},
            "parallel_tool_calls": request.parallel_tool_calls is not False,
            "reasoning": {"effort": self._reasoning.effort, "summary": self._reasoning.summary},
            "store": request.store is not False,
            "text": present({"format": self._format, "verbosity": self._text.verbosity}),
            "tool_choice": self._choice,
            "tools": list(map(as_echoed, self.tools)),
            "truncation": "disabled",
        }

    def _offered(self, toolset: Toolset, mcp: Sequence[Json]) -> tuple[list[Json], str | Json]:
        choice, functions = self._choice, [*toolset.functions.values(), *mcp]
        if isinstance(choice, str):
            return functions, choice
        if choice["type"] == "allowed_tools":
            allowed = [each for each in choice["tools"] if isinstance(each, dict)]
            has_mcp = any(each.get("type") == "mcp" for each in allowed)
            functions = [toolset.functions[name] for name in toolset.names_in(allowed)]
            mode = "required" if choice.get("mode") == "required" else "auto"
            return [*functions, *(mcp if has_mcp else ())], mode
        if choice["type"] == "mcp" or not (named := toolset.names_in([choice])):
            problem = "`tool_choice` names a tool that is not in `tools`, or that this model lacks."
            raise Invalid("tool_choice", problem)
        return functions, {"type": "function", "function": {"name": named[0]}}


def updated(chat: Json, items: Sequence[Json]) -> Json:
    """A chat request's settings, after the conversation's `configuration_update` items."""
    for index, item in enumerate(items):
        if item.get("type") != "configuration_update":
            continue
        param = f"input[{index}]"
        if effort := (optional(item, "reasoning", dict, param) or {}).get("effort"):
            chat = chat | {"reasoning_effort": effort}
        if text := optional(item, "text", dict, param):
            shape = _format(required(text, "format", dict, f"{param}.text"), None)
            chat = chat | {"response_format": None if shape["type"] == "text" else _nested(shape)}
    return present(chat)


def as_echoed(tool: Json) -> Json:
    """Without an MCP server's credentials."""
    if tool.get("type") == "function":
        return {"description": None, "parameters": None, "strict": None} | tool
    return {name: value for name, value in tool.items() if name not in ("authorization", "headers")}


def _refuse_short_limit(request: ResponseRequest) -> None:
    limit = request.max_output_tokens
    if limit and limit < LEAST_OUTPUT and request.model.startswith("gpt-5"):
        raise Invalid(
            "max_output_tokens",
            f"`max_output_tokens` must be at least {LEAST_OUTPUT} for GPT-5 models.",
        )


def _tool(given: Json, param: str) -> Json:
    if given.get("type") == "mcp" and not (given.get("connector_id") or given.get("tunnel_id")):
        required(given, "server_url", str, param)
    if required(given, "type", str, param) not in ("function", "custom"):
        return given
    tool = _flattened(given, param)
    required(tool, "name", str, param)
    return tool


def _tool_choice(given: object) -> str | Json:
    match given:
        case "any" | {"type": "any"}:
            return "required"
        case {"type": "tool", "name": str(name)}:
            return {"type": "function", "name": name}
    if given is None or given in _CHOICES:
        return str(given or "auto")
    if not (isinstance(given, dict) and isinstance(given.get("type"), str)):
        raise Invalid("tool_choice", "`tool_choice` must be auto, none, required or a tool.")
    if given["type"] in _CHOICES:
        return str(given["type"])
    choice = _flattened(given, "tool_choice")
    if choice["type"] == "allowed_tools":
        required(choice, "tools", list, "tool_choice")
    return choice


def _format(own: Json | None, as_in_chat: Json | None) -> Json:
    if own and as_in_chat:
        raise Invalid("response_format", "Give `text.format` or `response_format`, not both.")
    param = "response_format" if as_in_chat else "text.format"
    given = own or as_in_chat or {"type": "text"}
    if given.get("type") in ("text", "json_object"):
        return {"type": given["type"]}
    if given.get("type") != "json_schema":
        raise Invalid(f"{param}.type", f"`{param}.type` must be text, json_object or json_schema.")
    fields = _flattened(given, param)
    return present(
        {
            "type": "json_schema",
            "name": required(fields, "name", str, param),
            "description": optional(fields, "description", str, param),
            "schema": required(fields, "schema", dict, param),
            "strict": optional(fields, "strict", bool, param),
        }
    )


def _flattened(given: Json, param: str) -> Json:
    """Chat writes `{type: x, x: {...}}` where Responses writes `{type: x, ...}`. Take either."""
    kind = given["type"]
    inner = optional(given, kind, dict, param) or {}
    return {name: value for name, value in given.items() if name != kind} | inner | {"type": kind}


def _nested(flat: Json) -> Json:
    fields = present(flat)
    kind = fields.pop("type")
    return {"type": kind, kind: fields} if fields else {"type": kind}
