"""What a check finds, and telling that from the work of calls in flight."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tollgate.base.money import Nano, usd_text

# Long enough for the writes of a call that was ending, and for the stream to deliver them.
PAUSE_SECONDS = 3.0
LOOKS = 3

Progress = Callable[[int], object]


class Finding(NamedTuple):
    # The same each time that the same thing is found wrong.
    subject: str
    problem: str
    # The stream keeps what is wrong, so it can be worked out again from the rows.
    can_be_rebuilt: bool = False

    def __str__(self) -> str:
        return f"{self.subject}: {self.problem}"


def confirmed(checks: Iterable[Callable[[], list[Finding]]], first: list[Finding]) -> list[Finding]:
    """Those of the `first` findings that the checks make again, each time after a pause."""
    checks = list(checks)
    for _ in range(LOOKS - 1):
        if first:
            time.sleep(PAUSE_SECONDS)
            subjects = {finding.subject for finding in first}
            first = [each for check in checks for each in check() if each.subject in subjects]
    return first


def dollars(amount: Nano) -> str:
    return f"{'-' if amount < 0 else ''}${usd_text(abs(amount))}"


def unwatched(_steps: int) -> None:
    """Progress that nobody is shown."""
