"""The platforms under load, and what their callers have seen."""

import uuid
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from benchmarks.faults.services import INPUT_TOKENS, TIMEOUT_SECONDS, WORDS
from benchmarks.stage import add_model
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created

MODEL = "shared-model"
# In nano-dollars, at $1 in and $2 out a million tokens.
CALL_COST = 1000 * INPUT_TOKENS + 2000 * WORDS
OPENING_USD = 100
# The first is spent in the course of the run.
_BUDGETS_USD = (0.002, 10, 10)


class Platform:
    def __init__(self, stack: Any, provider_id: str) -> None:
        self.mark = uuid.uuid4().hex
        self.tenant = stack.new_tenant(name=self.mark)
        self.tenant.fund(OPENING_USD)
        self.config_id = self.tenant.add_provider_key(provider_id, self.new_provider_key())["id"]
        limits = {"settings": {"default_rate_limits": {"rpm_limit": 300}}}
        created(self.tenant.http.patch(self.tenant.path, json=limits))
        self.users = [user_with_budget(self.tenant, usd) for usd in _BUDGETS_USD]
        # What no other platform may ever be shown.
        self.private = [self.mark, self.tenant.id, *(user.id for user in self.users)]
        # Request ids of calls that were answered in full, that got an error status, and that left.
        self.answered: list[str] = []
        self.refused: list[str] = []
        self.dropped: list[str] = []
        # Each is one dollar, however often it was sent.
        self.top_ups: list[str] = []

    def new_provider_key(self) -> str:
        return f"{self.mark}:{uuid.uuid4().hex}"


def add_shared_model(stack: Any, provider_url: str) -> str:
    """Gives its provider's id. Each platform has its own key for it."""
    return add_model(stack, MODEL, f"{provider_url}/v1", timeout_seconds=TIMEOUT_SECONDS)


@dataclass
class Findings:
    # The fault that is on now.
    phase: str = "None"
    # By the phase in which the request began.
    outcomes: Counter[tuple[str, str]] = field(default_factory=Counter)
    breaches: list[str] = field(default_factory=list)

    def total(self, outcome: str) -> int:
        return sum(count for (_, seen), count in self.outcomes.items() if seen == outcome)
