"""Anthropic's tools and schemas as chat's."""

from collections.abc import Iterator

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.messages.built_in import DEFINITIONS
from tollgate.dialects.messages.content import blocks_in, cache_point
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.parameters import optional, required

# The client runs these, so they cannot be left out, and the request does not give their arguments.
_TRAINED_IN = ("bash_", "text_editor_", "computer_", "browser_", "memory_")
_CHOICES = {"auto": "auto", "any": "required", "none": "none"}


def chat_tools(body: Json, left_out: Adjustments) -> Json:
    """Chat's `tools`, `tool_choice` and `parallel_tool_calls`."""
    tools: Json = {}
    for tool, param in _declared(body):
        kind = optional(tool, "type", str, param) or "custom"
        if kind == "tool_removal":
            tools.pop(required(tool, "name", str, param), None)
        elif kind == "custom" or kind in DEFINITIONS:
            function = _function(tool | DEFINITIONS.get(kind, {}), param)
            tools[tool["name"]] = function
        elif kind.startswith(_TRAINED_IN):
            problem = f"Only Anthropic knows the tool `{kind[:100]}`."
            raise Invalid(f"{param}.type", f"{problem} Declare it with an `input_schema` instead.")
        else:
            left_out.note(param)
    choice = optional(body, "tool_choice", dict)
    chosen = {"tool_choice": _choice(choice, tools)} if choice else {}
    if choice and choice.get("disable_parallel_tool_use"):
        chosen["parallel_tool_calls"] = False
    return {"tools": list(tools.values())} | chosen if tools else {}


def is_closed(schema: object) -> bool:
    """OpenAI enforces only a schema whose objects require every key and allow no other."""
    if isinstance(schema, list):
        return all(map(is_closed, schema))
    if not isinstance(schema, dict):
        return True
    if schema.get("type") == "object":
        keys, needed = schema.get("properties") or {}, schema.get("required") or []
        if not (isinstance(keys, dict) and isinstance(needed, list)):
            return False
        if schema.get("additionalProperties") is not False or any(k not in needed for k in keys):
            return False
    return all(map(is_closed, schema.values()))


def _declared(body: Json) -> Iterator[tuple[Json, str]]:
    """The request's tools, and then the changes that its system messages make to them."""
    for index, tool in enumerate(body.get("tools") or ()):
        yield tool, f"tools[{index}]"
    for index, message in enumerate(body["messages"]):
        if message["role"] != "system":
            continue
        for block, param in blocks_in(message.get("content"), f"messages[{index}].content"):
            match block:
                case {"type": "tool_addition", "tool": {"definition": dict(definition)}}:
                    yield definition, f"{param}.tool.definition"
                case {"type": "tool_addition", "tool": {"name": str(name)}}:
                    named = (each for each in body.get("tools") or () if each.get("name") == name)
                    yield from ((each, f"{param}.tool") for each in named)
                case {"type": "tool_removal", "tool": {"name": str(name)}}:
                    yield {"type": "tool_removal", "name": name}, param


def _function(tool: Json, param: str) -> Json:
    schema = required(tool, "input_schema", dict, param)
    function: Json = {"name": required(tool, "name", str, param), "parameters": schema}
    description = optional(tool, "description", str, param) or ""
    if examples := tool.get("input_examples"):
        description += f"\nExamples of input: {to_json(examples).decode()}"
    if description:
        function["description"] = description
    if tool.get("strict") and is_closed(schema):
        function["strict"] = True
    return {"type": "function", "function": function} | cache_point(tool)


def _choice(choice: Json, tools: Json) -> object:
    kind = required(choice, "type", str, "tool_choice")
    if kind == "tool":
        name = required(choice, "name", str, "tool_choice")
        if name not in tools:
            problem = f"`tool_choice` names `{name[:100]}`, which is not a tool"
            raise Invalid("tool_choice", f"{problem} of this request that this model can use.")
        return {"type": "function", "function": {"name": name}}
    if kind not in _CHOICES:
        raise Invalid("tool_choice.type", "`tool_choice.type` must be auto, any, tool or none.")
    if kind == "any" and not tools:
        raise Invalid("tool_choice", "`tool_choice` demands a tool, and this model can use none.")
    return _CHOICES[kind]
