"""Fits a request in Anthropic's own format to the model that is to serve it."""

import sys
from typing import Any

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.turns import blocks_of, is_in_unsigned_loop, mend_turns
from tollgate.providers.cache_points import cache_control, lifetime_at, within_limits
from tollgate.providers.fitting.hints import drop, fit_sampling, split_stops
from tollgate.providers.fitting.roles import end_with_user
from tollgate.providers.fitting.schemas import as_one_object
from tollgate.providers.fitting.tools import each_name_once
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.profiles.profile import Profile, allows
from tollgate.providers.translation.claude import fit_thinking, is_thinking

# Clients that speak several APIs send these in each. Claude refuses a field that it does not know.
_OF_CHAT = (
    *("frequency_penalty", "presence_penalty", "seed", "user", "n", "logit_bias", "logprobs"),
    *("stream_options", "parallel_tool_calls", "prompt_cache_key", "store"),
)


def fit_messages(target: Target, body: Json, adjustments: Adjustments) -> Json:
    """A copy that differs only where the model would refuse. Unknown fields stay."""
    profile, request = profile_for(target), dict(body)
    for name in (*profile.refused_fields, *(_OF_CHAT if "claude" in profile.model else ())):
        if name != "max_tokens":
            drop(request, name, adjustments)
    # A thread's earlier messages are at the provider.
    if isinstance(request.get("messages"), list) and not request.get("thread"):
        request["messages"] = mend_turns(request["messages"], profile, adjustments)
    if isinstance(request.get("tools"), list):
        request["tools"] = list(map(_tool, each_name_once(request["tools"], adjustments)))
    thinks = _fit_thinking(request, profile, adjustments)
    fit_sampling(request, profile, adjustments, reasoning=thinks)
    if _is_forced(request) and profile.forced_tools == "never":
        # Words that asked for the call would be missing from the next turn's prefix.
        choice = {name: value for name, value in request["tool_choice"].items() if name != "name"}
        request["tool_choice"] = choice | {"type": "auto"}
        adjustments.note("tool_choice")
    if not allows(profile.prefill, reasoning=thinks) and _ends_in_text(request.get("messages")):
        request["messages"] = end_with_user(request["messages"], adjustments)
    if "stop_sequences" in request:
        taken, left = split_stops(profile, request["stop_sequences"], "stop_sequences")
        if left:
            request["stop_sequences"] = taken
            adjustments.note("stop_sequences")
    return fit_cache_points(request, profile, adjustments)


def fit_cache_points(request: Json, profile: Profile, adjustments: Adjustments) -> Json:
    asked = [lifetime for holder in _markable(request) if (lifetime := lifetime_at(holder))]
    fitted = within_limits(asked, profile.cache_points, adjustments)
    if fitted == asked:
        return request
    request = dict(_copied(request, depth=7))
    for holder, lifetime in zip(filter(lifetime_at, _markable(request)), fitted, strict=True):
        holder.pop("cache_control", None)
        holder.update(cache_control(lifetime))
    return request


def _markable(request: Json) -> list[Json]:
    """In the order in which the prefix is read."""
    found = [*blocks_of(request, "tools"), *blocks_of(request, "system")]
    for message in blocks_of(request, "messages"):
        for block in blocks_of(message):
            found += [*blocks_of(block), block]
    return [*found, request]


def _copied(value: Any, depth: int) -> Any:
    if depth and isinstance(value, dict):
        return {name: _copied(each, depth - 1) for name, each in value.items()}
    return [_copied(each, depth - 1) for each in value] if depth and type(value) is list else value


def _tool(tool: Any) -> Any:
    if isinstance(tool, dict) and isinstance(schema := tool.get("input_schema"), dict):
        return tool | {"input_schema": as_one_object(schema)}
    return tool


def _fit_thinking(request: Json, profile: Profile, adjustments: Adjustments) -> bool:
    """Says whether the model will think."""
    asked = optional(request, "thinking", dict)
    config = optional(request, "output_config", dict) or {}
    asked_effort = optional(config, "effort", str, "output_config")
    limit = optional(request, "max_tokens", int) or sys.maxsize  # A count has none.
    is_barred = _is_forced(request) or (
        profile.efforts is not None and is_in_unsigned_loop(blocks_of(request, "messages"))
    )
    thinking, effort = fit_thinking(profile, asked, asked_effort, limit, can_budget=not is_barred)
    if thinking != asked:
        adjustments.note("thinking")
        _put(request, "thinking", thinking)
        if not is_thinking(profile, thinking):
            _drop_thinking_edits(request, adjustments)
    if effort != asked_effort:
        adjustments.note("output_config.effort" if asked_effort else "thinking")
        _put(request, "output_config", _put(dict(config), "effort", effort))
    return is_thinking(profile, thinking)


def _drop_thinking_edits(request: Json, adjustments: Adjustments) -> None:
    """Claude Code asks for old thinking to be cleared, which is refused when there is none."""
    if isinstance(settings := request.get("context_management"), dict):
        edits = blocks_of(settings, "edits")
        kept = [edit for edit in edits if not str(edit.get("type")).startswith("clear_thinking")]
        if kept != edits:
            _put(request, "context_management", _put(dict(settings), "edits", kept))
            adjustments.note("context_management")


def _put(holder: Json, name: str, value: object) -> Json:
    holder.pop(name, None)
    if value:
        holder[name] = value
    return holder


def _is_forced(request: Json) -> bool:
    choice = request.get("tool_choice")
    return isinstance(choice, dict) and choice.get("type") in ("any", "tool")


def _ends_in_text(messages: object) -> bool:
    """A turn that was paused in one of the provider's own tools is sent back to be resumed."""
    if not (isinstance(messages, list) and messages and isinstance(messages[-1], dict)):
        return False
    kinds = {str(block.get("type")) for block in blocks_of(messages[-1])}
    return kinds <= {"text", "thinking", "redacted_thinking"}
