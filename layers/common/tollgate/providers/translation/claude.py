"""What each generation of Claude takes, whether Anthropic or Bedrock serves it."""

import re
from dataclasses import dataclass

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.translation.prompt import Prompt, present

_VERSION = re.compile(r"claude-(?:[a-z]+-)?v?(\d{1,2})(?!\d)(?:[-.](\d{1,2})(?!\d))?")
_STRUCTURED_OUTPUT_SINCE = (4, 5)
_ADAPTIVE_THINKING_SINCE = (4, 6)
_NO_SAMPLING_SINCE = (4, 7)
_THINKS_UNASKED_SINCE = (5, 0)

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


def plan_claude(target: Target, prompt: Prompt, body: Json) -> Claude:
    """A name with no version, such as another vendor's model, gets the long-standing forms."""
    found = _VERSION.search(target.model)
    version = (int(found[1]), int(found[2] or 0)) if found else _STRUCTURED_OUTPUT_SINCE
    limit = prompt.limit or target.max_output_tokens or _DEFAULT_OUTPUT_LIMIT
    thinking, effort = _thinking(version, prompt.effort, limit)
    if (given := optional(body, "thinking", dict)) is not None:
        thinking = given
        if (optional(given, "budget_tokens", int, "thinking") or 0) >= limit:
            problem = f"'thinking.budget_tokens' must be below the output limit of {limit}."
            raise Invalid("thinking.budget_tokens", problem)
    thinks = thinking.get("type") != "disabled" if thinking else version >= _THINKS_UNASKED_SINCE
    return Claude(
        max_tokens=limit,
        sampling=_sampling(version, prompt, body),
        thinking=thinking,
        effort=effort,
        enforces_schemas=version >= _STRUCTURED_OUTPUT_SINCE,
        can_force_tool=not thinks,
    )


def _thinking(
    version: tuple[int, int], effort: str | None, limit: int
) -> tuple[Json | None, str | None]:
    if effort is None:
        return None, None
    if effort == "none":
        return {"type": "disabled"}, None
    if version >= _ADAPTIVE_THINKING_SINCE:
        shown = {"display": "summarized"} if version > _ADAPTIVE_THINKING_SINCE else {}
        return {"type": "adaptive"} | shown, "low" if effort == "minimal" else effort
    if limit <= _MIN_BUDGET:
        problem = f"This model needs an output limit above {_MIN_BUDGET} to reason, not {limit}."
        raise Invalid("reasoning_effort", problem)
    # Thinking is paid for out of the limit, which is never raised: it bounds the bill.
    budget = max(_MIN_BUDGET, min(_BUDGETS.get(effort, _TOP_BUDGET), limit * 3 // 4))
    return {"type": "enabled", "budget_tokens": budget}, None


def _sampling(version: tuple[int, int], prompt: Prompt, body: Json) -> Json:
    # 1 is the default of both, and Claude refuses a request that states the two together.
    sampling = present(
        {
            "temperature": None if prompt.temperature == 1 else prompt.temperature,
            "top_p": None if prompt.top_p == 1 else prompt.top_p,
            "top_k": optional(body, "top_k", int),
        }
    )
    if sampling and version >= _NO_SAMPLING_SINCE:
        name = next(iter(sampling))
        raise Invalid(name, f"Claude 4.7 and later do not take '{name}'. Leave it out.")
    return sampling
