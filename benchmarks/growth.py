"""What ten times the prompt, the stream, or the stored keys and logs costs."""

import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from statistics import median
from typing import Any

from benchmarks.artifacts import built, cold_call
from benchmarks.calls import Line, Question, bearer
from benchmarks.cost.counting import items_read
from benchmarks.history import add_history
from benchmarks.report import Target, table
from benchmarks.stage import Stage, staged
from tests.support.callers import created

REPEATS, STORED_REPEATS = 15, 3
KEYS, AUDIT_ROWS, USAGE_ROWS = 10_000, 100_000, 10_000

# Large enough that a call's fixed cost cannot hide a cost that grows too fast.
_PAIRS = {
    "Prompt: 300 KB, 3 MB": (Question(10, False, 300), Question(10, False, 3_000)),
    "Stream: 2,000, 20,000 chunks": (Question(2_000, True), Question(20_000, True)),
}
_LONG_STREAMS = (Question(20_000, True), Question(200_000, True))
_KEY_CHECK = "Key check, empty cache"
_LISTS = ("api-keys", "audit-logs", "logs")


def measure() -> list[Target]:
    with staged() as stage:
        return [*_sizes(stage), *_stored(stage)]


def _medians_ms(*actions: Callable[[], float]) -> list[float]:
    """The actions take turns, after one turn to warm up. Each gives its own time."""
    turns = [[action() for action in actions] for _ in range(REPEATS + 1)][1:]
    return [median(times) for times in zip(*turns, strict=True)]


def _sizes(stage: Stage) -> list[Target]:
    _, [user] = stage.metered_platform()

    def ask(question: Question) -> float:
        answer = line.ask(question)
        question.require_answer("Tollgate", answer.status, answer.body)
        return answer.end_ms

    def peak_mb(question: Question) -> float:
        with cold_call(stage, built(stage), user.key, question) as (_, handler):
            return float(handler.peak_memory_mb())

    with closing(Line(stage.gateway().port, bearer(user.key))) as line:
        times = {
            f"{name} (ms)": _medians_ms(*(partial(ask, question) for question in pair))
            for name, pair in _PAIRS.items()
        }
    memory = "Stream: 20,000, 200,000 chunks (the chat function's peak MB)"
    figures = times | {memory: [peak_mb(question) for question in _LONG_STREAMS]}
    rows = [(name, f"{small:.1f}", f"{large:.1f}") for name, (small, large) in figures.items()]
    table("Ten times the size of a metered call", ("", "Once", "Ten times"), rows)
    return [
        Target(f"Growth: {name}", large / small, 1.05 if name == memory else 10)
        for name, (small, large) in figures.items()
    ]


def _stored(stage: Stage) -> list[Target]:
    tenants = [stage.metered_platform()[0] for _ in range(2)]
    for tenant, share in zip(tenants, (10, 1), strict=True):
        add_history(stage.stack, tenant, KEYS // share, AUDIT_ROWS // share, USAGE_ROWS // share)
    rows, targets = [], []
    for name in (_KEY_CHECK, *_LISTS):
        small, large = (_cost_of_reading(stage.stack, tenant, name) for tenant in tenants)
        rows.append([name, *(f"{a:,.0f}, {b:,.0f}" for a, b in zip(small, large, strict=True))])
        targets += [
            Target(f"Growth: {name} (items read)", large[0] / small[0], 1),
            Target(f"Growth: {name} (the gateway's ms)", large[1] / small[1], 10),
        ]
    stored = f"{KEYS:,} keys, {AUDIT_ROWS:,} audit rows and {USAGE_ROWS:,} usage rows"
    head = ("First page", "Items read", "The gateway's ms", "With the emulator's")
    table(f"A tenth, and all, of {stored}", head, rows)
    return targets


def _cost_of_reading(stack: Any, tenant: Any, name: str) -> list[float]:
    """Medians of the items read, this process's processor time, and the whole time.

    The last is mostly the emulator's: unlike DynamoDB, it walks a whole partition for any query.
    """
    runs = []
    for _ in range(STORED_REPEATS):
        stack.run_background()
        stack.cache.flushall()
        with stack.aws_calls() as calls:
            own, whole = time.process_time(), time.perf_counter()
            created(tenant.http.get("/v1/me" if name == _KEY_CHECK else f"{tenant.path}/{name}"))
            times = (1000 * (time.process_time() - own), 1000 * (time.perf_counter() - whole))
        runs.append((items_read(calls), *times))
    return [median(figures) for figures in zip(*runs, strict=True)]
