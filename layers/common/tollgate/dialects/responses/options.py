"""A request's settings: read into the Responses API's form, and written in chat's."""

from collections.abc import Sequence

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.schemas import Reasoning, ResponseRequest, Text
from tollgate.providers.parameters import expect, optional, required

# For errors about the translated request: chat's name for a parameter, and the caller's.
OWN_NAMES = {
    "messages": "input",
    "max_completion_tokens": "max_output_tokens",
    "max_tokens": "max_output_tokens",
    "reasoning_effort": "reasoning.effort",
    "response_format": "text.format",
    "verbosity": "text.verbosity",
}
_SAME_IN_CHAT = {
    *("model", "temperature", "top_p", "user", "safety_identifier", "service_tier"),
    *("prompt_cache_key", "prompt_cache_retention"),
}
_CHOICES = ("auto", "none", "required")
_GPT5_LEAST_OUTPUT = 16
_MOST_TOOL_CALLS = 16


class Options:
    def __init__(self, request: ResponseRequest) -> None:
        _refuse_unsupported(request)
        self._request = request
        self._text = request.text or Text()
        self._reasoning = request.reasoning or Reasoning()
        self.tools = [_tool(tool, f"tools[{at}]") for at, tool in enumerate(request.tools or ())]
        self.most_tool_calls = min(request.max_tool_calls or _MOST_TOOL_CALLS, _MOST_TOOL_CALLS)
        self._choice = _tool_choice(request.tool_choice, self.tools)
        self._format = _format(self._text.format, request.response_format)

    def for_chat(self, mcp_functions: Sequence[Json] = ()) -> Json:
        request = self._request
        body = request.model_dump(include=_SAME_IN_CHAT) | {
            "max_completion_tokens": request.max_output_tokens,
            "reasoning_effort": self._reasoning.effort,
            "verbosity": self._text.verbosity,
        }
        if self._format["type"] != "text":
            body["response_format"] = _nested(self._format)
        # Chat refuses the other two where there are no tools.
        functions = [_nested(tool) for tool in self.tools if tool["type"] == "function"]
        if functions or mcp_functions:
            body["tools"] = [*functions, *mcp_functions]
            if isinstance(self._choice, dict):
                body["tool_choice"] = _nested(self._choice)
            elif self._choice != "auto":
                body["tool_choice"] = self._choice
            body["parallel_tool_calls"] = request.parallel_tool_calls
        return _present(body)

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
            "text": _present({"format": self._format, "verbosity": self._text.verbosity}),
            "tool_choice": self._choice,
            "tools": self.tools,
            "truncation": "disabled",
        }


def _refuse_unsupported(request: ResponseRequest) -> None:
    if "message.output_text.logprobs" in (request.include or ()):
        raise Invalid("include", "Log probabilities are given by /v1/chat/completions only.")
    limit = request.max_output_tokens
    if limit and limit < _GPT5_LEAST_OUTPUT and request.model.startswith("gpt-5"):
        raise Invalid(
            "max_output_tokens",
            f"`max_output_tokens` must be at least {_GPT5_LEAST_OUTPUT} for GPT-5 models.",
        )


def _tool(given: Json, param: str) -> Json:
    if given.get("type") == "mcp":
        return _mcp_server(given, param)
    if given.get("type") != "function":
        problem = f"`{param}.type` must be `function` or `mcp`: a provider's tools are not offered."
        raise Invalid(f"{param}.type", problem)
    tool = _flattened(given, param)
    return {
        "type": "function",
        "name": required(tool, "name", str, param),
        "description": optional(tool, "description", str, param),
        "parameters": optional(tool, "parameters", dict, param),
        "strict": optional(tool, "strict", bool, param),
    }


def _mcp_server(given: Json, param: str) -> Json:
    """Without its credentials, since the response repeats it."""
    if given.get("require_approval") not in (None, "never"):
        name = f"{param}.require_approval"
        raise Invalid(name, f"`{name}` must be `never`: calls are made without asking.")
    allowed, name = given.get("allowed_tools"), f"{param}.allowed_tools"
    if isinstance(allowed, dict) and allowed.keys() == {"tool_names"}:
        allowed = allowed["tool_names"]
    if allowed is not None:
        allowed = [expect(each, str, name) for each in expect(allowed, list, name)]
    return {
        "type": "mcp",
        "server_label": required(given, "server_label", str, param),
        "server_url": required(given, "server_url", str, param),
        "allowed_tools": allowed,
        "require_approval": "never",
    }


def _tool_choice(given: object, tools: list[Json]) -> str | Json:
    if isinstance(given, dict) and given.get("type") == "function":
        name = required(_flattened(given, "tool_choice"), "name", str, "tool_choice")
        if all(tool.get("name") != name for tool in tools):
            raise Invalid("tool_choice", "`tool_choice` names a function that is not in `tools`.")
        return {"type": "function", "name": name}
    if given is not None and given not in _CHOICES:
        raise Invalid("tool_choice", "`tool_choice` must be auto, none, required or a function.")
    if given == "required" and not tools:
        raise Invalid("tool_choice", "`tool_choice` cannot be `required` without `tools`.")
    return str(given or "auto")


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
    return _present(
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
    return optional(given, given["type"], dict, param) or given


def _nested(flat: Json) -> Json:
    fields = _present(flat)
    kind = fields.pop("type")
    return {"type": kind, kind: fields} if fields else {"type": kind}


def _present(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}
