"""From a chat request's settings to those of the Responses API."""

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.parameters import OUTPUT_LIMITS, expect, optional, output_limit, required

LEAST_OUTPUT = 16

_SAME = {
    *("temperature", "top_p", "parallel_tool_calls", "service_tier", "metadata", "user"),
    *("safety_identifier", "prompt_cache_key", "prompt_cache_retention", "prompt_cache_options"),
}
_READ = {
    *OUTPUT_LIMITS,
    *("model", "messages", "stream", "stream_options", "n", "modalities", "tools", "tool_choice"),
    *("response_format", "verbosity", "reasoning_effort", "reasoning", "web_search_options"),
}
_TOOL_FIELDS = ("name", "description", "parameters", "strict", "format")


def settings(body: Json, adjustments: Adjustments) -> Json:
    _refuse_unsupported(body)
    # Clients send zeros and empty lists for what they do not use, such as penalties.
    adjustments.note(*(name for name in body if body[name] and name not in _SAME | _READ))
    given_tools = optional(body, "tools", list) or ()
    tools = [_tool(tool, f"tools[{index}]") for index, tool in enumerate(given_tools)]
    if (search := optional(body, "web_search_options", dict)) is not None:
        tools.append(_web_search(search))
    shape = optional(body, "response_format", dict)
    text = {"format": shape and _flat(shape, "response_format"), "verbosity": body.get("verbosity")}
    asked = optional(body, "reasoning", dict) or {}
    reasoning = {
        "effort": body.get("reasoning_effort") or asked.get("effort"),
        "summary": asked.get("summary"),
    }
    return present(
        {name: value for name, value in body.items() if name in _SAME}
        | {
            "max_output_tokens": output_limit(body),
            "tools": tools or None,
            "tool_choice": _tool_choice(body.get("tool_choice")) if tools else None,
            "text": present(text) or None,
            "reasoning": present(reasoning) or None,
        }
    )


def present(fields: Json) -> Json:
    """Without nulls. Unlike `translation.prompt.present`, it keeps what is merely empty."""
    return {name: value for name, value in fields.items() if value is not None}


def _refuse_unsupported(body: Json) -> None:
    if body.get("n") not in (None, 1):
        raise Invalid("n", "This model gives one answer to such a call: leave 'n' out.")
    if body.get("functions"):
        raise Invalid("functions", "This model takes 'tools' in place of 'functions'.")
    if body.get("audio") or body.get("modalities") not in (None, ["text"]):
        raise Invalid("modalities", "This model answers only in text.")
    if (output_limit(body) or LEAST_OUTPUT) < LEAST_OUTPUT:
        name = next(name for name in OUTPUT_LIMITS if body.get(name))
        raise Invalid(name, f"'{name}' must be at least {LEAST_OUTPUT} for this model.")


def _tool(given: object, param: str) -> Json:
    tool = expect(given, dict, param)
    if tool.get("type") not in ("function", "custom"):
        raise Invalid(f"{param}.type", f"'{param}.type' must be function or custom.")
    flat = _flat(tool, param)
    sent = present({name: flat.get(name) for name in ("type", *_TOOL_FIELDS)})
    if tool["type"] == "function":
        # A function is strict there unless it says otherwise, and in chat only if it says so.
        return {"parameters": {"type": "object", "properties": {}}, "strict": False} | sent
    shape = optional(sent, "format", dict, f"{param}.custom")
    return sent | {"format": _flat(shape, f"{param}.custom.format")} if shape else sent


def _web_search(options: Json) -> Json:
    place = optional(options, "user_location", dict, "web_search_options")
    return present(
        {
            "type": "web_search",
            "search_context_size": options.get("search_context_size"),
            "user_location": place and _flat(place, "web_search_options.user_location"),
        }
    )


def _tool_choice(choice: object) -> object:
    if not isinstance(choice, dict):
        return choice
    flat = _flat(choice, "tool_choice")
    if flat["type"] in ("auto", "none", "required"):
        return flat["type"]
    if flat["type"] == "allowed_tools":
        named = required(flat, "tools", list, "tool_choice")
        flat["tools"] = [_flat(expect(each, dict, "tool_choice"), "tool_choice") for each in named]
    return flat


def _flat(nested: Json, param: str) -> Json:
    """Chat writes `{type: x, x: {...}}` where Responses writes `{type: x, ...}`."""
    kind = required(nested, "type", str, param)
    return (optional(nested, kind, dict, param) or {}) | {"type": kind}
