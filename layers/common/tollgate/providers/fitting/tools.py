"""A chat request's tools and `tool_choice`. What is malformed is left for a later 422 or 400."""

import hashlib
import re
from typing import Any

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.fitting.schemas import (
    as_one_object,
    describe_patterns,
    fill_items,
    with_each,
)
from tollgate.providers.profiles.profile import Profile

_USUAL_NAME = re.compile(r"[A-Za-z_][\w-]*", re.ASCII)
_FLAT_FIELDS = ("name", "description", "parameters", "strict")


def fit_tools(request: Json, profile: Profile, adjustments: Adjustments) -> dict[str, str]:
    """Changes the request. Gives the caller's name for each tool that had to be renamed."""
    if (choice := _usual_choice(request.get("tool_choice"))) is not None:
        request["tool_choice"] = choice
    if not isinstance(tools := request.get("tools") or [], list):
        return {}
    renamed: dict[str, str] = {}
    kept = []
    for index, given in enumerate(tools):
        tool = _nested(given)
        if _is_available(tool, profile, choice, f"tools[{index}]"):
            kept.append(_fitted(tool, profile, renamed, adjustments))
        else:
            adjustments.note(f"tools[{index}]")
    if kept:
        takes_repeats = profile.vendor in ("openai", "other")
        request["tools"] = kept if takes_repeats else each_name_once(kept, adjustments)
        _fit_choice(request, profile)
        return renamed
    # Several vendors refuse an empty list, and settings for tools that are not there.
    request.pop("tools", None)
    request.pop("parallel_tool_calls", None)
    if choice in (None, "auto", "none"):
        request.pop("tool_choice", None)
    return renamed


def each_name_once(tools: list[Any], adjustments: Adjustments) -> list[Any]:
    """Clients that merge several sources of tools repeat names. The last of a name is kept."""
    by_name: dict[object, Any] = {}
    for index, tool in enumerate(tools):
        name = name_of(tool) or (isinstance(tool, dict) and tool.get("name"))
        key = name if name and isinstance(name, str) else index
        if by_name.get(key, tool) != tool:
            adjustments.note("tools")
        by_name[key] = tool
    return list(by_name.values())


def tool_name(profile: Profile, name: str) -> str:
    return name if profile.max_tool_name is None else portable_name(name, profile.max_tool_name)


def portable_name(name: str, most: int = 64) -> str:
    """One that every vendor takes. A name always gets the same stand-in, so that a cache holds."""
    if len(name) <= most and _USUAL_NAME.fullmatch(name):
        return name
    readable = re.sub(r"[^\w-]|^(?=[\d-])", "_", name, flags=re.ASCII)[: most - 9]
    return f"{readable}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def fitted_function(function: Json, profile: Profile, adjustments: Adjustments) -> Json:
    """With a schema that the model takes."""
    if not isinstance(schema := function.get("parameters"), dict):
        return function
    fitted = schema if profile.root_unions else as_one_object(schema)
    if fitted is not schema and function.get("strict"):
        function = function | {"strict": False}

    def change(inner: Json) -> None:
        if profile.vendor == "openai":
            fill_items(inner)
        if profile.plain_patterns and describe_patterns(inner):
            adjustments.note("tools.pattern")

    if profile.vendor == "openai" or profile.plain_patterns:
        fitted = with_each({"properties": {}} | fitted, change)
    return function | {"parameters": fitted}


def _usual_choice(choice: object) -> object:
    """Clients also send Anthropic's and Mistral's forms, and that of the Responses API."""
    match choice:
        case "any" | {"type": "any" | "required"}:
            return "required"
        case {"type": "auto" | "none" as mode}:
            return mode
        case {"type": "tool" | "function", "name": str(name)}:
            return {"type": "function", "function": {"name": name}}
    return choice


def _nested(tool: object) -> object:
    """A function that was written as the Messages or the Responses API would take it."""
    if not isinstance(tool, dict) or "function" in tool or "name" not in tool:
        return tool
    if tool.get("type") != "function" and "input_schema" not in tool:
        return tool
    flat = {"parameters" if name == "input_schema" else name: value for name, value in tool.items()}
    function = {name: flat.pop(name) for name in _FLAT_FIELDS if name in flat}
    return flat | {"type": "function", "function": function}


def _is_available(tool: object, profile: Profile, choice: object, param: str) -> bool:
    kind = tool.get("type", "function") if isinstance(tool, dict) else "function"
    if kind == "function" or profile.tool_types is None or kind in profile.tool_types:
        return True
    if kind == "custom" or not isinstance(kind, str):
        raise Invalid(f"{param}.type", "This model's provider takes only tools of type 'function'.")
    if isinstance(choice, dict) and choice.get("type") == kind:
        raise Invalid("tool_choice", f"This model has no tool of type '{kind[:100]}'.")
    return False


def _fitted(
    tool: object, profile: Profile, renamed: dict[str, str], adjustments: Adjustments
) -> object:
    if not (isinstance(tool, dict) and isinstance(function := tool.get("function"), dict)):
        return tool
    function = fitted_function(function, profile, adjustments)
    if isinstance(name := function.get("name"), str) and (sent := tool_name(profile, name)) != name:
        renamed[sent] = name
        function = function | {"name": sent}
    return tool | {"function": function}


def _fit_choice(request: Json, profile: Profile) -> None:
    match request.get("tool_choice"):
        case {"function": {"name": str(name)}}:
            named = {"name": tool_name(profile, name)}
            request["tool_choice"] = {"type": "function", "function": named}
        case {"allowed_tools": {"mode": "auto" | "required" as mode, "tools": list(allowed)}}:
            if profile.vendor in ("openai", "other"):
                return
            names = {tool_name(profile, name_of(tool)) for tool in allowed}
            request["tools"] = [tool for tool in request["tools"] if name_of(tool) in names]
            request["tool_choice"] = mode
            if len(request["tools"]) < len(names):
                raise Invalid(
                    "tool_choice", "'tool_choice' must name functions that are in 'tools'."
                )


def name_of(tool_or_call: object) -> str:
    match tool_or_call:
        case {"function": {"name": str(name)}}:
            return name
    return ""
