"""Fits a chat request to a model, before any protocol's adapter writes it out."""

from collections.abc import Collection

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adapter import Adapter
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.fitting import hints
from tollgate.providers.fitting.history import mend_history
from tollgate.providers.fitting.roles import end_with_user, fit_roles
from tollgate.providers.fitting.tools import fit_tools
from tollgate.providers.model import Trim
from tollgate.providers.profiles.profile import THINKING_OFF, Profile, allows


def fit_chat(adapter: Adapter, body: Json, fields: Collection[str] | None = None) -> Json:
    """A copy that the model takes. What the gateway must then do itself goes to `adapter.trim`.

    `fields` are those that the adapter can send beyond the common ones. None means any.
    """
    profile, adjustments, request = adapter.profile, adapter.adjustments, dict(body)
    renamed = fit_tools(request, profile, adjustments)
    hints.fit_effort(request, profile, adjustments)
    demand = _fit_forced_tool(request, profile, adjustments)
    reasoning = _reasons(request, profile)
    if not profile.thinks_as_claude:  # Whether Claude thinks also depends on the limit.
        hints.fit_sampling(request, profile, adjustments, reasoning=reasoning)
    stops = _fit_stops(request, profile, adjustments)
    one_call = request.get("parallel_tool_calls") is False and not hints.takes(
        profile, fields, "parallel_tool_calls"
    )
    if one_call:
        del request["parallel_tool_calls"]
    hints.fit_fields(request, profile, fields, adjustments)
    if isinstance(messages := request.get("messages"), list):
        messages = fit_roles([*mend_history(messages, profile, adjustments), *demand], profile)
        if not allows(profile.prefill, reasoning=reasoning):
            messages = end_with_user(messages, adjustments)
        request["messages"] = messages
    if renamed or stops or one_call:
        adapter.trim = Trim(one_call, tuple(stops), renamed)
    return request


def _reasons(request: Json, profile: Profile) -> bool:
    if isinstance(thinking := request.get("thinking"), dict):
        return thinking.get("type") not in THINKING_OFF
    return profile.reasons_at(request.get("reasoning_effort"))


def _fit_stops(request: Json, profile: Profile, adjustments: Adjustments) -> list[str]:
    """Gives the stop sequences that the model does not take."""
    if "stop" not in request or (profile.max_stops is None and profile.blank_stops):
        return []
    taken, left = hints.split_stops(profile, request["stop"], "stop")
    if not taken:
        del request["stop"]
    elif isinstance(request["stop"], list):
        request["stop"] = taken
    if left:
        adjustments.note("stop")
    return left


def _fit_forced_tool(request: Json, profile: Profile, adjustments: Adjustments) -> list[Json]:
    """A demand for a call outranks reasoning. If it cannot be made, gives a message that asks."""
    if profile.forced_tools == "always" or not request.get("tools"):
        return []
    match request.get("tool_choice"):
        case "required":
            wanted = "one of the tools"
        case {"function": {"name": str(name)}}:
            wanted = f"the tool `{name}`"
            _require_tool(request["tools"], name)
        case _:
            return []
    if allows(profile.forced_tools, reasoning=_reasons(request, profile)):
        return []
    if profile.forced_tools != "never" and "none" in (profile.efforts or ("none",)):
        adjustments.note("thinking" if request.pop("thinking", None) else "reasoning_effort")
        request["reasoning_effort"] = "none"
        return []
    adjustments.note("tool_choice")
    request["tool_choice"] = "auto"
    return [{"role": "system", "content": f"Respond by calling {wanted}, and not with text."}]


def _require_tool(tools: object, name: str) -> None:
    for tool in tools if isinstance(tools, list) else ():
        match tool:
            case {"function": {"name": found}} if found == name:
                return
    raise Invalid("tool_choice", "'tool_choice' must name a function that is in 'tools'.")
