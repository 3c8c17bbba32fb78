"""How Claude is told to think and to sample, whether Anthropic or Bedrock serves it."""

from dataclasses import dataclass

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.fitting.hints import effort_for_budget, fit_sampling, nearest_effort
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.profiles.profile import THINKING_OFF, Profile, allows
from tollgate.providers.translation.conversation import Reasoning, Result, Turn
from tollgate.providers.translation.prompt import Prompt, present

_DEFAULT_OUTPUT_LIMIT = 4096  # The API demands one, and every Claude allows this much.
_MIN_BUDGET = 1024
_BUDGETS = {"minimal": _MIN_BUDGET, "low": 2048, "medium": 8192, "high": 16384}
_TOP_BUDGET = 32768


@dataclass(frozen=True, slots=True)
class Claude:
    max_tokens: int
    sampling: Json
    thinking: Json | None
    effort: str | None
    enforces_schemas: bool
    can_force_tool: bool


def plan_claude(
    target: Target, prompt: Prompt, body: Json, adjustments: Adjustments | None = None
) -> Claude:
    profile, adjustments = profile_for(target), adjustments or Adjustments()
    limit = prompt.limit or target.max_output_tokens or _DEFAULT_OUTPUT_LIMIT
    given = optional(body, "thinking", dict)
    asked = given or _for_effort(profile, prompt.effort, limit)
    effort = None if prompt.effort == "none" else prompt.effort
    can_budget = prompt.tool_choice != "required" and not _is_in_unsigned_loop(prompt.turns)
    thinking, effort = fit_thinking(profile, asked, effort, limit, can_budget=can_budget)
    if thinking != asked:
        adjustments.note("thinking" if given else "reasoning_effort")
    thinks = is_thinking(profile, thinking)
    sampling = present({"temperature": prompt.temperature, "top_p": prompt.top_p})
    sampling |= present({"top_k": optional(body, "top_k", int)})
    fit_sampling(sampling, profile, adjustments, reasoning=thinks)
    return Claude(
        max_tokens=limit,
        sampling=sampling,
        thinking=thinking,
        effort=effort if given or profile.reasoning.startswith("adaptive") else None,
        enforces_schemas=profile.enforces_schemas,
        # Where it may be forced while it thinks, it then does not think.
        can_force_tool=allows(profile.forced_tools, reasoning=thinks) and not thinks,
    )


def is_thinking(profile: Profile, thinking: Json | None) -> bool:
    return thinking.get("type") not in THINKING_OFF if thinking else profile.reasons_unasked


def fit_thinking(
    profile: Profile, thinking: Json | None, effort: str | None, limit: int, *, can_budget: bool
) -> tuple[Json | None, str | None]:
    """`thinking` and `output_config.effort`, in the forms that this model takes.

    Thinking within a budget rules out a forced tool, and a tool loop that began without it.
    """
    if profile.efforts is not None:
        if thinking:
            thinking, effort = _in_its_form(profile, thinking, effort, limit, can_budget)
        levels = set(profile.efforts) - {"none", "minimal"}
        if profile.reasoning == "budget":
            levels = set()
        elif profile.reasoning == "budget_and_effort" or (
            profile.reasons_unasked and not is_thinking(profile, thinking)
        ):
            levels -= {"xhigh", "max"}
        effort = effort and nearest_effort(levels, effort)
    budget = thinking.get("budget_tokens") if thinking else None
    if not (thinking and isinstance(budget, int)):
        return thinking, effort
    if limit <= _MIN_BUDGET or not can_budget:
        return None, effort
    budget = budget if budget < limit else limit * 3 // 4
    return thinking | {"budget_tokens": max(_MIN_BUDGET, budget)}, effort


def _in_its_form(
    profile: Profile, thinking: Json, effort: str | None, limit: int, can_budget: bool
) -> tuple[Json | None, str | None]:
    kind, form = thinking.get("type"), profile.reasoning
    if not profile.efforts:
        return (thinking if kind == "disabled" else None), None
    if kind in THINKING_OFF and "none" not in profile.efforts:
        return None, effort or "low"
    if kind in THINKING_OFF:
        return (
            thinking if kind == profile.thinking_off else {"type": profile.thinking_off}
        ), effort
    if kind == "adaptive" and form.startswith("budget"):
        return thinking | _budgeted(effort or "medium", limit), effort
    has_room = can_budget and limit > _MIN_BUDGET
    if kind == "enabled" and (
        form == "adaptive" or (form == "adaptive_or_budget" and not has_room)
    ):
        rest = {name: value for name, value in thinking.items() if name != "budget_tokens"}
        return rest | {"type": "adaptive"}, effort or effort_for_budget(
            thinking.get("budget_tokens")
        )
    return thinking, effort


def _for_effort(profile: Profile, effort: str | None, limit: int) -> Json | None:
    if effort is None:
        return None
    if effort == "none":
        return {"type": profile.thinking_off}
    if profile.reasoning == "adaptive":  # These models would otherwise show none of it.
        return {"type": "adaptive", "display": "summarized"}
    is_adaptive = profile.reasoning == "adaptive_or_budget"
    return {"type": "adaptive"} if is_adaptive else _budgeted(effort, limit)


def _budgeted(effort: str, limit: int) -> Json:
    """Thinking is paid for out of the limit, which is never raised: it bounds the bill."""
    budget = max(_MIN_BUDGET, min(_BUDGETS.get(effort, _TOP_BUDGET), limit * 3 // 4))
    return {"type": "enabled", "budget_tokens": budget}


def _is_in_unsigned_loop(turns: list[Turn]) -> bool:
    """Whether the assistant's present turn, with all its tool calls, began without thinking."""
    opening = None
    for turn in reversed(turns):
        if turn.role == "assistant":
            opening = turn.parts[0]
        elif turn.role == "user" and not isinstance(turn.parts[0], Result):
            break
    return opening is not None and not isinstance(opening, Reasoning)
