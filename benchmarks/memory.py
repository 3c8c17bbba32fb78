"""The built functions' memory: with the costliest bodies, and with many streams in one process."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

from benchmarks.artifacts import built
from benchmarks.calls import Question
from benchmarks.provider import PACE_SECONDS, PACED_MODEL
from benchmarks.report import Target, echo
from benchmarks.stage import Stage, require_metering, staged
from tests.routes.large_bodies import DIALECTS, peak_for_costly_bodies
from tests.support.function_process import LAMBDAS_OWN_MB, FunctionProcess, event_for, route_at
from tests.support.provider import Provider

STREAMS = 64
_PACED = Question(200, stream=True, messages=4, model=PACED_MODEL)


def measure() -> list[Target]:
    with staged() as stage:
        code = built(stage)
        return [*_many_streams(stage, code), *_costly_bodies(stage, code)]


def _many_streams(stage: Stage, code: Any) -> list[Target]:
    """As on Managed Instances, from a cold start. Four streams share each budget."""
    stack, path = stage.stack, _PACED.dialect.path
    tenant, users = stage.metered_platform(STREAMS // 4)
    events = [event_for(stack, path, user.key, _PACED.body) for user in users * 4]
    spec, variables = route_at(stack, path).function, {"AWS_LAMBDA_MAX_CONCURRENCY": str(STREAMS)}
    with (
        FunctionProcess(spec, code, stage.folder, **variables) as function,
        ThreadPoolExecutor(STREAMS) as pool,
    ):
        function.finish()
        after_init = function.processor_seconds()
        for answer in pool.map(function.ask, events):
            _PACED.require_answer("Tollgate", *answer)
        peak = function.peak_memory_mb()
        each_ms = 1000 * (function.processor_seconds() - after_init) / STREAMS
    require_metering(tenant, users, STREAMS)
    echo(
        f"\n{STREAMS} streams of {_PACED.words} chunks, {PACE_SECONDS * 1000:.0f} ms apart, were "
        f"each charged once, and each took {each_ms:.0f} ms of processor."
    )
    at_once = stage.counted_by_provider("most_open")
    return [
        Target("One process: streams open at once", at_once, at_least=STREAMS),
        Target("One process: its peak MB", peak, 256),
    ]


def _costly_bodies(stage: Stage, code: Any) -> list[Target]:
    with closing(Provider()) as provider:
        return [
            Target(
                f"Costliest bodies, {name}: peak MB, with {LAMBDAS_OWN_MB} for Lambda's own",
                peak_for_costly_bodies(stage.stack, provider, dialect, code, stage.folder)
                + LAMBDAS_OWN_MB,
                route_at(stage.stack, dialect.path).function.memory_mb,
            )
            for name, dialect in DIALECTS.items()
        ]
