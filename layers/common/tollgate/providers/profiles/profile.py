"""The facts that are kept about a model. `override.ProfileOverride` says what each one means."""

from dataclasses import dataclass
from typing import Literal, get_args

from tollgate.base.types import Json

Vendor = Literal[
    "openai", "anthropic", "gemini", "gemini_compatible", "bedrock", "mistral", "deepseek",
    "groq", "xai", "openrouter", "other",
]  # fmt: skip
Effort = Literal["none", "minimal", "low", "medium", "high", "xhigh", "max"]
EFFORTS: tuple[Effort, ...] = get_args(Effort)
When = Literal["always", "without_reasoning", "never"]
ReasoningForm = Literal[
    "effort", "nested_effort", "budget", "budget_and_effort", "adaptive_or_budget", "adaptive",
    "thinking_budget", "thinking_level", "nova", "qwen",
]  # fmt: skip
ThinkingOff = Literal["disabled", "between_tools"]
THINKING_OFF: tuple[ThinkingOff, ...] = get_args(ThinkingOff)
SystemRole = Literal["as_sent", "system", "user"]
LateSystem = Literal["anywhere", "after_user", "never"]
CallIds = Literal["any", "portable", "short", "nine"]
CachePoints = Literal["as_sent", "none", "breakpoint", "cache_control", "5m", "1h"]
LimitName = Literal["max_tokens", "max_completion_tokens"]
ResponsesUse = Literal[
    "unable", "never", "for_tools_with_effort", "for_tools_with_reasoning", "always"
]

_CLAUDE_FORMS = ("budget", "budget_and_effort", "adaptive_or_budget", "adaptive")


@dataclass(frozen=True, slots=True)
class Profile:
    """The defaults describe a server about which nothing is known: it gets what was sent."""

    vendor: Vendor = "other"
    model: str = ""
    fields: tuple[str, ...] | None = None
    refused_fields: tuple[str, ...] = ()
    refused_in_responses: tuple[str, ...] = ()
    limit_name: LimitName = "max_tokens"
    service_tiers: tuple[str, ...] | None = None
    needs_responses: ResponsesUse = "never"

    sampling: When = "always"
    one_sampler: bool = False
    max_temperature: float | None = None
    max_stops: int | None = None
    blank_stops: bool = True

    efforts: tuple[Effort, ...] | None = None
    reasoning: ReasoningForm = "effort"
    reasons_unasked: bool = False
    thinking_off: ThinkingOff = "disabled"
    binds_thinking: bool = False
    signs_calls: bool = False

    system_role: SystemRole = "system"
    late_system: LateSystem = "anywhere"
    prefill: When = "always"
    text_parts: bool = True
    cache_points: CachePoints = "as_sent"

    tool_types: tuple[str, ...] | None = None
    forced_tools: When = "always"
    max_tool_name: int | None = None
    root_unions: bool = True
    plain_patterns: bool = False
    enforces_schemas: bool = True
    json_with_tools: bool = True
    call_ids: CallIds = "any"
    media_in_results: bool = False
    user_after_results: bool = True

    @property
    def is_lenient(self) -> bool:
        """Whether fields that we do not know may mean something to the server."""
        return self.vendor in ("other", "openrouter")

    @property
    def thinks_as_claude(self) -> bool:
        return self.reasoning in _CLAUDE_FORMS

    def reasons_at(self, effort: object) -> bool:
        return self.reasons_unasked if effort is None else effort != "none"

    def takes_only_as_response(self, chat: Json) -> bool:
        if not (self.needs_responses.startswith("for_tools") and chat.get("tools")):
            return self.needs_responses == "always"
        effort = chat.get("reasoning_effort")
        if effort == "none" and "none" in (self.efforts or EFFORTS):
            return False
        is_asked = bool(effort or chat.get("thinking") or chat.get("reasoning"))
        return is_asked or self.needs_responses == "for_tools_with_reasoning"


def allows(when: When, *, reasoning: bool) -> bool:
    return when == "always" or (when == "without_reasoning" and not reasoning)
