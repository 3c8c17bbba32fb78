"""From no process to the first answer: Tollgate's built functions, and LiteLLM."""

import time
from contextlib import closing
from statistics import median
from typing import Any

from benchmarks import peers
from benchmarks.artifacts import built, cold_call
from benchmarks.calls import Line, Question
from benchmarks.report import Target, spread, table
from benchmarks.stage import Stage, staged
from tests.support.function_process import peak_memory_mb

STARTS = 15
_QUESTION = Question(200, stream=False)


def measure() -> list[Target]:
    with staged() as stage:
        code, (_, [user]) = built(stage), stage.metered_platform()
        # The first start fills the disk cache for both, and is left out.
        starts = [
            (*_start_tollgate(stage, code, user.key), *_start_litellm(stage))
            for _ in range(STARTS + 1)
        ][1:]
    ours, authorizer_mb, chat_mb, theirs, litellm_mb = map(median, zip(*starts, strict=True))
    our_times, _, _, their_times, _ = zip(*starts, strict=True)
    rows = [
        (
            "Authorizer, then chat",
            spread(our_times),
            f"{authorizer_mb:.0f}, {chat_mb:.0f}",
        ),
        ("LiteLLM", spread(their_times), f"{litellm_mb:.0f}"),
    ]
    title = f"Cold start to first answer: the median of {STARTS}, and their range"
    table(title, ("", "Seconds", "Peak MB"), rows)
    return [
        Target("Cold start: Tollgate ÷ LiteLLM", ours / theirs, 0.08),
        Target("Cold start: the authorizer's MB", authorizer_mb, 100),
        Target("Cold start: the chat function's MB", chat_mb, 100),
    ]


def _start_tollgate(stage: Stage, code: Any, key: str) -> list[float]:
    """With an empty cache, so that the table and KMS are asked for everything."""
    stage.stack.cache.flushall()
    started = time.perf_counter()
    with cold_call(stage, code, key, _QUESTION) as functions:
        return [time.perf_counter() - started, *(each.peak_memory_mb() for each in functions)]


def _start_litellm(stage: Stage) -> list[float]:
    started = time.perf_counter()
    child = stage.run(peers.litellm(stage.folder, stage.provider_url))
    with closing(Line(child.port, peers.LITELLM_HEADERS)) as line:
        answer = line.ask(_QUESTION)
    figures = [time.perf_counter() - started, peak_memory_mb(child.pid)]
    child.stop()
    _QUESTION.require_answer("LiteLLM", answer.status, answer.body)
    return figures
