"""The facts that are kept about a model. `override.ProfileOverride` says what each one means."""

from dataclasses import dataclass
from typing import Literal, get_args

from tollgate.base.types import Json

Vendor = Literal[
    "openai", "anthropic", "gemini", "bedrock", "mistral", "deepseek", "groq", "xai",
    "openrouter", "other",
]  # fmt: skip
Effort = Literal["none", "minimal", "low", "medium", "high", "xhigh", "max"]
EFFORTS: tuple[Effort, ...] = get_args(Effort)
Sampling = Literal["any", "one", "without_reasoning", "none"]
ResponsesUse = Literal["never", "for_tools_with_reasoning", "for_tools", "always"]


@dataclass(frozen=True, slots=True)
class Profile:
    """The defaults describe a server about which nothing is known: it gets what was sent."""

    vendor: Vendor = "other"
    sampling: Sampling = "any"
    efforts: tuple[Effort, ...] | None = None
    needs_responses: ResponsesUse = "never"

    def takes_only_as_response(self, chat: Json) -> bool:
        if self.needs_responses == "never" or not chat.get("tools"):
            return self.needs_responses == "always"
        is_off = chat.get("reasoning_effort") == "none"
        return not (is_off and self.needs_responses == "for_tools_with_reasoning")
