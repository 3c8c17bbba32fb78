"""Fits a request in the Responses format to the model that is to serve it."""

from typing import Any

from tollgate.base.types import Json
from tollgate.providers import signatures
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.fitting.call_ids import CallNames
from tollgate.providers.fitting.hints import drop, fit_sampling, fit_service_tier, fitted_effort
from tollgate.providers.fitting.history import NO_RESULT, STRAY_RESULT, whole_arguments
from tollgate.providers.fitting.tools import fitted_function
from tollgate.providers.model import Target
from tollgate.providers.openai.marks import fit_marks
from tollgate.providers.openai.quirks import shorten_labels
from tollgate.providers.parameters import OUTPUT_LIMITS, optional
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.profiles.profile import Profile

_CALLS = ("function_call", "custom_tool_call")
_OUTPUTS = ("function_call_output", "custom_tool_call_output")
# Both dialects have these names, but the Responses API takes them from every model.
_ALWAYS_TAKEN = ("max_output_tokens", "input", "parallel_tool_calls")
# Clients that speak both APIs send these in each. OpenAI refuses a field that it does not know.
_OF_CHAT = ("seed", "stop", "frequency_penalty", "presence_penalty", "logit_bias", "top_k")
# A server that reads one of these would write more than `max_output_tokens` has paid for.
_CHATS_LIMITS = (*OUTPUT_LIMITS, "n")


def fit_responses(target: Target, body: Json, adjustments: Adjustments) -> Json:
    """A copy that differs only where the model would refuse. Unknown fields stay."""
    profile, request = profile_for(target), dict(body)
    for name in (*profile.refused_fields, *profile.refused_in_responses):
        if name not in _ALWAYS_TAKEN:
            _drop_path(request, name, adjustments)
    for name in (*_CHATS_LIMITS, *(_OF_CHAT if profile.vendor == "openai" else ())):
        drop(request, name, adjustments)
    is_idle_choice = request.get("tool_choice") in ("auto", "none") and not request.get("tools")
    if is_idle_choice and profile.vendor == "xai":
        del request["tool_choice"]  # Codex sends it when it has a conversation summed up.
    effort = _fit_reasoning(request, profile, adjustments)
    fit_sampling(request, profile, adjustments, reasoning=profile.reasons_at(effort))
    if "verbosity" in profile.refused_fields:
        _drop_path(request, "text.verbosity", adjustments)
    fit_service_tier(request, profile, adjustments)
    if profile.vendor == "openai":
        shorten_labels(request, adjustments)
    if isinstance(tools := request.get("tools"), list):
        request["tools"] = [_tool(tool, profile, adjustments) for tool in tools]
    if isinstance(items := request.get("input"), list):
        is_whole = not (request.get("previous_response_id") or request.get("conversation"))
        is_whole = is_whole and not any(_is(item, "item_reference") for item in items)
        items = [kept for item in items if (kept := _own_item(item, profile)) is not None]
        request["input"] = _paired(items, profile, adjustments) if is_whole else items
    fit_marks(request, profile, adjustments)
    return request


def _drop_path(request: Json, path: str, adjustments: Adjustments) -> None:
    outer, _, inner = path.partition(".")
    if not inner:
        drop(request, outer, adjustments)
    elif isinstance(settings := request.get(outer), dict) and inner in settings:
        request[outer], dropped = dict(settings), Adjustments()
        drop(request[outer], inner, dropped)
        adjustments.note(*(path for _ in dropped.names))


def _fit_reasoning(request: Json, profile: Profile, adjustments: Adjustments) -> str | None:
    settings = optional(request, "reasoning", dict) or {}
    asked = optional(settings, "effort", str, "reasoning")
    effort = fitted_effort(profile, asked, "reasoning.effort", adjustments)
    if profile.efforts == () and not profile.reasons_unasked:
        if request.pop("reasoning", None) and asked is None:
            adjustments.note("reasoning")
        included = request.get("include")
        if profile.vendor == "openai" and isinstance(included, list):
            request["include"] = [
                name for name in included if name != "reasoning.encrypted_content"
            ]
    elif effort != asked:
        rest = {name: value for name, value in settings.items() if name != "effort"}
        request["reasoning"] = rest | ({"effort": effort} if effort else {})
    return effort


def _tool(tool: Any, profile: Profile, adjustments: Adjustments) -> Any:
    def fitted(each: Any) -> Any:
        return fitted_function(each, profile, adjustments) if _is(each, "function") else each

    if _is(tool, "namespace") and isinstance(tool.get("tools"), list):
        return tool | {"tools": list(map(fitted, tool["tools"]))}
    return fitted(tool)


def _own_item(item: Any, profile: Profile) -> Any:
    """None for reasoning that this provider did not write."""
    if not _is(item, "reasoning"):
        return item
    sealed = item.get("encrypted_content")
    is_unreadable = profile.vendor == "openai" and (not sealed or profile.efforts == ())
    return None if signatures.is_packed(sealed) or is_unreadable else item


def _paired(items: list[Any], profile: Profile, adjustments: Adjustments) -> list[Any]:
    """Each call with an output, and each output with a call, under an id that is taken."""
    ids = CallNames("any" if profile.call_ids == "any" else "portable")
    waiting: dict[str, list[Json]] = {}
    mended = []
    for item in items:
        given = item.get("call_id") if _is(item, *_CALLS, *_OUTPUTS) else None
        if not isinstance(given, str):
            pass
        elif _is(item, *_CALLS):
            item = item | {"call_id": ids.next(signatures.plain_id(given))}
            if "arguments" in item:
                item["arguments"] = whole_arguments(item["arguments"], adjustments, "input")
            waiting.setdefault(signatures.plain_id(given), []).append(item)
        elif calls := waiting.get(signatures.plain_id(given)):
            item = item | {"call_id": calls.pop(0)["call_id"]}
        else:
            adjustments.note("input")
            item = _as_message(item.get("output"))
        mended.append(item)
    unanswered = {id(call) for calls in waiting.values() for call in calls}
    return _with_outputs(mended, unanswered, adjustments) if unanswered else mended


def _with_outputs(items: list[Any], unanswered: set[int], adjustments: Adjustments) -> list[Any]:
    adjustments.note("input")
    mended = []
    for item in items:
        mended.append(item)
        if id(item) in unanswered:
            output = {"type": f"{item['type']}_output", "call_id": item["call_id"]}
            mended.append(output | {"output": NO_RESULT})
    return mended


def _as_message(output: object) -> Json:
    if isinstance(output, list):
        return {"role": "user", "content": [{"type": "input_text", "text": STRAY_RESULT}, *output]}
    return {"role": "user", "content": f"{STRAY_RESULT}\n{output or ''}"}


def _is(item: object, *kinds: str) -> bool:
    return isinstance(item, dict) and item.get("type") in kinds
