"""The time that Tollgate and its peers add to a call, side by side."""

import random
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from click import ClickException

from benchmarks import peers
from benchmarks.calls import Answer, Line, Question, bearer
from benchmarks.dialects import CHAT, MESSAGES, RESPONSES, Dialect
from benchmarks.provider import API_KEY
from benchmarks.report import Target, echo, noting_stolen_time, percentile, table
from benchmarks.stage import Stage, require_metering, staged
from tests.support.function_process import processor_seconds
from tollgate_cli.local.processes import Child

CROWD = 16
# In each round: the calls of a lone caller, and of each caller in a crowd.
LONE_CALLS, CROWD_CALLS = 40, 5
# Lets a gateway finish what it does after a reply before the next one is timed.
LONE_PAUSE_SECONDS, CROWD_PAUSE_SECONDS = 0.015, 0.3

METERED, UNMETERED, TRACED = "Tollgate, metered", "Tollgate, unmetered", "Tollgate, traced"
PASSED_THROUGH = {"Tollgate, Messages": MESSAGES, "Tollgate, Responses": RESPONSES}
LITELLM, PORTKEY, SMG = "LiteLLM", "Portkey", "smg"

FIRST_TOKEN, PLAIN, LONG_STREAM = "First token", "Plain reply", "200-chunk stream"
QUESTIONS = {
    FIRST_TOKEN: Question(10, stream=True),
    PLAIN: Question(200, stream=False),
    LONG_STREAM: Question(200, stream=True),
}
_TARGETS = (
    (FIRST_TOKEN, METERED, LITELLM, 0.2),
    (PLAIN, METERED, LITELLM, 0.35),
    (LONG_STREAM, METERED, LITELLM, 0.1),
    (FIRST_TOKEN, UNMETERED, PORTKEY, 1.0),
)
_RANKS = (50, 99)


@dataclass
class _Way:
    """To the provider: through a gateway, or straight. One with a single line has no crowd."""

    name: str
    lines: list[Line]
    dialect: Dialect = CHAT
    is_metered: bool = False
    calls: int = 0
    # Milliseconds, by question and number of callers.
    samples: dict[tuple[str, int], list[float]] = field(default_factory=lambda: defaultdict(list))

    def __post_init__(self) -> None:
        self.questions = {case: replace(it, dialect=self.dialect) for case, it in QUESTIONS.items()}

    def record(self, case: str, callers: int, answers: Sequence[Answer]) -> None:
        self.calls += len(answers)
        for answer in answers:
            self.questions[case].require_answer(self.name, answer.status, answer.body)
            if self.is_metered and "x-ratelimit-remaining-tokens" not in answer.headers:
                raise ClickException("A metered call was not counted against its rate limits.")
            taken = answer.first_token_ms if case == FIRST_TOKEN else answer.end_ms
            self.samples[case, callers].append(taken)


def measure(rounds: int) -> list[Target]:
    """The background functions do not run: on AWS they take no processor from a request."""
    with noting_stolen_time(), staged() as stage:
        metered, unmetered = stage.metered_platform(CROWD), stage.unmetered_platform(CROWD)
        gateway = stage.gateway()
        ways = {way.name: way for way in _ways(stage, gateway.port, metered[1], unmetered[1])}
        order = random.Random(0)
        _round(list(ways.values()), order, LONE_CALLS // 4, 1)  # The warm-up.
        for way in ways.values():
            way.samples.clear()
        for _ in range(rounds):
            _round(list(ways.values()), order, LONE_CALLS, CROWD_CALLS)
        _show_processor_time(stage, gateway, ways[METERED])
        require_metering(*metered, sum(way.calls for way in ways.values() if way.is_metered))
        if (traces := stage.counted_by_provider("traces")) != ways[TRACED].calls:
            raise ClickException(f"{ways[TRACED].calls} traced calls gave {traces} traces.")
    return _report(ways)


def _straight(dialect: Dialect) -> str:
    return f"No gateway, {dialect.path}"


def _ways(stage: Stage, tollgate: int, metered: list[Any], unmetered: list[Any]) -> list[_Way]:
    def lines(port: int, headers: Iterable[dict[str, str]]) -> list[Line]:
        made = [Line(port, each) for each in headers]
        for line in made:
            stage.cleanup.callback(line.close)
        return made

    url, direct = stage.provider_url, [bearer(API_KEY)] * CROWD
    keys = [bearer(user.key) for user in metered]
    traced = stage.gateway(OtlpEndpoint=stage.provider_origin).port
    litellm = stage.run(peers.litellm(stage.folder, url)).port
    portkey = stage.run(peers.portkey(stage.folder)).port
    smg = stage.run(peers.smg(stage.folder, stage.provider_origin)).port
    ways = [
        _Way(_straight(CHAT), lines(stage.provider.port, direct)),
        _Way(METERED, lines(tollgate, keys), is_metered=True),
        _Way(UNMETERED, lines(tollgate, (bearer(user.key) for user in unmetered))),
        _Way(LITELLM, lines(litellm, [peers.LITELLM_HEADERS] * CROWD)),
        _Way(PORTKEY, lines(portkey, [peers.portkey_headers(url)] * CROWD)),
        _Way(SMG, lines(smg, direct)),
        _Way(TRACED, lines(traced, keys[:1]), is_metered=True),
    ]
    for name, dialect in PASSED_THROUGH.items():
        ways.append(_Way(_straight(dialect), lines(stage.provider.port, direct[:1]), dialect))
        ways.append(_Way(name, lines(tollgate, keys[:1]), dialect, is_metered=True))
    return ways


def _round(ways: list[_Way], order: random.Random, lone_calls: int, crowd_calls: int) -> None:
    for case in QUESTIONS:
        _call_alone(case, ways, order, lone_calls)
        for way in order.sample(ways, len(ways)):
            if len(way.lines) == CROWD:
                _call_in_a_crowd(case, way, crowd_calls)


def _call_alone(case: str, ways: list[_Way], order: random.Random, calls: int) -> None:
    """The gateways take turns call by call, so that drift hits them all alike."""
    for way in ways:
        way.lines[0].reconnect()
    for _ in range(calls):
        for way in order.sample(ways, len(ways)):
            time.sleep(LONE_PAUSE_SECONDS)
            way.record(case, 1, [way.lines[0].ask(way.questions[case])])


def _call_in_a_crowd(case: str, way: _Way, calls: int) -> None:
    """Each caller calls again as soon as it has its answer."""

    def call(line: Line) -> list[Answer]:
        return [line.ask(way.questions[case]) for _ in range(calls)]

    for line in way.lines:
        line.reconnect()
    with ThreadPoolExecutor(CROWD) as pool:
        answers = [answer for own in pool.map(call, way.lines) for answer in own]
    way.record(case, CROWD, answers)
    time.sleep(CROWD_PAUSE_SECONDS)


def _show_processor_time(stage: Stage, gateway: Child, way: _Way) -> None:
    """The emulator's is counted as Tollgate's, though on AWS DynamoDB does that work."""
    pids, calls = (stage.stack.local.children["ministack"].pid, gateway.pid), 400
    way.lines[0].reconnect()
    before = list(map(processor_seconds, pids))
    for _ in range(calls):
        time.sleep(LONE_PAUSE_SECONDS)
        way.record(PLAIN, 0, [way.lines[0].ask(way.questions[PLAIN])])
    emulator, own = (
        1000 * (processor_seconds(pid) - then) / calls
        for pid, then in zip(pids, before, strict=True)
    )
    echo(
        f"\nA lone, metered plain reply takes {own:.1f} ms of processor in the local gateway and "
        f"its functions, and {emulator:.1f} ms in the table's emulator."
    )


def _report(ways: dict[str, _Way]) -> list[Target]:
    def added(name: str, case: str, callers: int, rank: int) -> float:
        straight = _straight(ways[name].dialect)
        own, direct = (ways[each].samples[case, callers] for each in (name, straight))
        return percentile(own, rank) - (0 if name == straight else percentile(direct, rank))

    def ratio(ours: str, theirs: str, case: str, callers: int, rank: int) -> float:
        return added(ours, case, callers, rank) / added(theirs, case, callers, rank)

    for callers in (1, CROWD):
        rows = [
            [name, *(_pair(added(name, case, callers, r) for r in _RANKS) for case in QUESTIONS)]
            for name, way in ways.items()
            if len(way.lines) >= callers
        ]
        if callers == 1:  # In a crowd, smg adds less than the noise.
            to_smg = (f"{ratio(METERED, SMG, case, callers, 50):.1f}" for case in QUESTIONS)
            rows.append([f"{METERED} ÷ {SMG}, p50", *to_smg])
        each = len(ways[METERED].samples[PLAIN, callers])
        title = f"Callers: {callers}. Milliseconds added to no gateway, p50 / p99 of {each:,}"
        table(title, ("", *QUESTIONS), rows)
    to_peers = [
        (ours, peer, case, callers, rank, at_most)
        for callers, (case, ours, peer, at_most), rank in product((1, CROWD), _TARGETS, _RANKS)
    ]
    to_chat = [(name, METERED, case, 1, 50, 1.0) for name in PASSED_THROUGH for case in QUESTIONS]
    return [
        Target(
            f"{case}: {ours} ÷ {theirs}; callers: {callers}, p{rank}",
            ratio(ours, theirs, case, callers, rank),
            at_most,
        )
        for ours, theirs, case, callers, rank, at_most in [*to_peers, *to_chat]
    ]


def _pair(figures: Iterable[float]) -> str:
    return " / ".join(f"{figure:.1f}" for figure in figures)
