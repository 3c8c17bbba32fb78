"""The time that Tollgate, LiteLLM and Portkey add to a call, side by side."""

import random
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from click import ClickException

from benchmarks import peers
from benchmarks.calls import Answer, Line, Question, bearer
from benchmarks.provider import API_KEY
from benchmarks.report import Target, noting_stolen_time, percentile, table
from benchmarks.stage import Stage, staged
from tests.metering.billing.books import budget_of, nano, usage_of, wallet_of
from tests.support.callers import created

CROWD = 16
# In each round: the calls of a lone caller, and of each caller in a crowd.
LONE_CALLS, CROWD_CALLS = 25, 8
# Lets a gateway finish what it does after a reply before the next one is timed.
LONE_PAUSE_SECONDS, CROWD_PAUSE_SECONDS = 0.015, 0.3

DIRECT, METERED, UNMETERED = "No gateway", "Tollgate, metered", "Tollgate, unmetered"
LITELLM, PORTKEY = "LiteLLM", "Portkey"

FIRST_TOKEN, PLAIN, LONG_STREAM = "First token", "Plain reply", "200-chunk stream"
QUESTIONS = {
    FIRST_TOKEN: Question(10, stream=True),
    PLAIN: Question(200, stream=False),
    LONG_STREAM: Question(200, stream=True),
}
_TARGETS = (
    (FIRST_TOKEN, METERED, LITELLM, 0.5),
    (PLAIN, METERED, LITELLM, 0.9),
    (FIRST_TOKEN, UNMETERED, PORTKEY, 1.0),
    (LONG_STREAM, METERED, LITELLM, 0.25),
)
_RANKS = (50, 99)


@dataclass
class _Gateway:
    name: str
    lines: list[Line]
    calls: int = 0
    # Milliseconds, by question and number of callers.
    samples: dict[tuple[str, int], list[float]] = field(default_factory=lambda: defaultdict(list))

    def record(self, case: str, callers: int, answers: Sequence[Answer]) -> None:
        self.calls += len(answers)
        for answer in answers:
            QUESTIONS[case].require_answer(self.name, answer.status, answer.body)
            if self.name == METERED and "x-ratelimit-remaining-tokens" not in answer.headers:
                raise ClickException("A metered call was not counted against its rate limits.")
            taken = answer.first_token_ms if case == FIRST_TOKEN else answer.end_ms
            self.samples[case, callers].append(taken)


def measure(rounds: int) -> list[Target]:
    """The background functions do not run: on AWS they take no processor from a request."""
    with noting_stolen_time(), staged() as stage:
        metered, unmetered = stage.metered_platform(CROWD), stage.unmetered_platform(CROWD)
        gateways = _start_gateways(stage, {METERED: metered[1], UNMETERED: unmetered[1]})
        order = random.Random(0)
        for number in range(rounds + 1):
            for case in QUESTIONS:
                _call_alone(case, list(gateways.values()), order)
                for gateway in order.sample(list(gateways.values()), len(gateways)):
                    _call_in_a_crowd(case, gateway)
            if number == 0:  # The warm-up.
                for gateway in gateways.values():
                    gateway.samples.clear()
        _require_metering(*metered, gateways[METERED].calls)
    return _report(gateways)


def _start_gateways(stage: Stage, users: dict[str, list[Any]]) -> dict[str, _Gateway]:
    tollgate, url = stage.gateway().port, stage.provider_url
    litellm = stage.run(peers.litellm(stage.folder, url)).port
    portkey = stage.run(peers.portkey(stage.folder)).port
    lines = {
        DIRECT: [Line(stage.provider.port, bearer(API_KEY)) for _ in range(CROWD)],
        **{name: [Line(tollgate, bearer(user.key)) for user in users[name]] for name in users},
        LITELLM: [Line(litellm, peers.LITELLM_HEADERS) for _ in range(CROWD)],
        PORTKEY: [Line(portkey, peers.portkey_headers(url)) for _ in range(CROWD)],
    }
    for line in (line for own in lines.values() for line in own):
        stage.cleanup.callback(line.close)
    return {name: _Gateway(name, own) for name, own in lines.items()}


def _call_alone(case: str, gateways: list[_Gateway], order: random.Random) -> None:
    """The gateways take turns call by call, so that drift hits them all alike."""
    for gateway in gateways:
        gateway.lines[0].reconnect()
    for _ in range(LONE_CALLS):
        for gateway in order.sample(gateways, len(gateways)):
            time.sleep(LONE_PAUSE_SECONDS)
            gateway.record(case, 1, [gateway.lines[0].ask(QUESTIONS[case])])


def _call_in_a_crowd(case: str, gateway: _Gateway) -> None:
    """Each caller calls again as soon as it has its answer."""

    def call(line: Line) -> list[Answer]:
        return [line.ask(QUESTIONS[case]) for _ in range(CROWD_CALLS)]

    for line in gateway.lines:
        line.reconnect()
    with ThreadPoolExecutor(CROWD) as pool:
        answers = [answer for own in pool.map(call, gateway.lines) for answer in own]
    gateway.record(case, CROWD, answers)
    time.sleep(CROWD_PAUSE_SECONDS)


def _require_metering(tenant: Any, users: list[Any], calls: int) -> None:
    """Every metered call must have been logged, audited, and charged to budget and wallet."""
    totals, wallet = usage_of(tenant)["totals"], wallet_of(tenant)
    audit = f"{tenant.path}/audit-logs"
    audited = sum(
        created(tenant.http.get(audit, params={"api_key_id": user.key_id}))["total"]
        for user in users
    )
    budgets = [budget_of(tenant, user) for user in users]
    spent = {
        nano(totals["cost_usd"]),
        sum(nano(budget["used_usd"]) for budget in budgets),
        nano(budgets[0]["max_usd"]) - nano(wallet["balance"]),
    }
    if (totals["requests"], audited) != (calls, calls) or len(spent) != 1 or 0 in spent:
        found = f"{totals['requests']} were logged, {audited} audited, and the books show {spent}"
        raise ClickException(f"Of {calls} metered calls, {found}.")


def _report(gateways: dict[str, _Gateway]) -> list[Target]:
    def added(name: str, case: str, callers: int, rank: int) -> float:
        own, direct = (gateways[each].samples[case, callers] for each in (name, DIRECT))
        return percentile(own, rank) - (0 if name == DIRECT else percentile(direct, rank))

    targets = []
    for callers in (1, CROWD):
        rows = [
            [
                name,
                *(
                    " / ".join(f"{added(name, case, callers, rank):.1f}" for rank in _RANKS)
                    for case in QUESTIONS
                ),
            ]
            for name in gateways
        ]
        each = len(gateways[DIRECT].samples[PLAIN, callers])
        title = f"Callers: {callers}. Milliseconds added to the first row, p50 / p99 of {each:,}"
        table(title, ("", *QUESTIONS), rows)
        targets += [
            Target(
                f"{case}: {ours} ÷ {peer}; callers: {callers}, p{rank}",
                added(ours, case, callers, rank) / added(peer, case, callers, rank),
                at_most,
            )
            for case, ours, peer, at_most in _TARGETS
            for rank in _RANKS
        ]
    return targets
