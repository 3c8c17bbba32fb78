"""Runs the load, turns each fault on and off, and judges what happened."""

import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import httpx
import time_machine

from benchmarks import gateways
from benchmarks.faults import load
from benchmarks.faults.books import discrepancies
from benchmarks.faults.kills import Kill, kill_at_each_write
from benchmarks.faults.platforms import Findings, Platform, add_shared_model
from benchmarks.faults.services import Odds, Provider, Throttle
from benchmarks.peers import FIRST_RELEASE
from benchmarks.report import Target, echo, table
from benchmarks.stage import local_stack
from tollgate.infra import aws
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.log import call_log
from tollgate.metering.format_1.log import usage_journal
from tollgate_cli import bundle
from tollgate_cli.local.wire import HOST

PLATFORMS, CALLERS, CYCLES = 4, 12, 2
# Of each fault's turn. The rest is for recovery.
_FAULTY_SHARE = 2 / 3
# Past the longest invocation and its hold's grace.
_HOLDS_LAPSE_SECONDS = 1000


@dataclass(frozen=True)
class Fault:
    name: str
    during: Callable[[], AbstractContextManager[object]]
    # Outcomes that callers must have seen while it was on, or it proved nothing.
    symptoms: tuple[str, ...]


def measure(seconds: int) -> list[Target]:
    findings, odds = Findings(), Odds()
    with local_stack() as (stack, folder), ExitStack() as cleanup:
        throttle, provider = Throttle(stack.local.endpoints.aws, odds), Provider(odds)
        cleanup.callback(throttle.server.close)
        cleanup.callback(provider.server.close)
        provider_id = add_shared_model(stack, provider.server.url)
        platforms = [Platform(stack, provider_id) for _ in range(PLATFORMS)]
        faults = _faults(stack, odds)
        with _running_behind(throttle, stack, folder) as clients:
            _run(platforms, clients, faults, findings, seconds)
        rows = _rows_by_format(platforms)
        kills = kill_at_each_write(stack, provider_id, folder)
        platforms += [kill.platform for kill in kills]
        with time_machine.travel(time.time() + _HOLDS_LAPSE_SECONDS):
            stack.run_schedules()
            stack.run_background()
            findings.breaches += [found for each in platforms for found in discrepancies(each)]
            findings.breaches += [found for kill in kills for found in kill.discrepancies()]
    _report(findings, throttle, seconds)
    _report_formats(rows, kills)
    unseen = [
        f"{fault.name}: {symptom}"
        for fault in faults
        for symptom in ("answered", *fault.symptoms)
        if not findings.outcomes[fault.name, symptom]
    ]
    always = (load.DROPPED, load.SHUT_OUT, load.SEALED, "402 budget_exhausted")
    unseen += [outcome for outcome in always if not findings.total(outcome)]
    unseen += [f"a call in format {number}" for number in rows if not rows[number]]
    for line in [*findings.breaches[:50], *(f"Never seen: {each}" for each in unseen)]:
        echo(line)
    return [
        Target("Faults: broken guarantees, and findings of `verify`", len(findings.breaches), 0),
        Target("Faults: expected outcomes that were never seen", len(unseen), 0),
    ]


def _faults(stack: Any, odds: Odds) -> list[Fault]:
    valkey = stack.local.children["valkey"]

    @contextmanager
    def stopped() -> Iterator[None]:
        stack.stop_cache()
        yield
        stack.start_cache()

    @contextmanager
    def frozen() -> Iterator[None]:
        """Unlike a restart, this has callers wait for their timeout, and keeps the entries."""
        valkey.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            valkey.send_signal(signal.SIGCONT)

    @contextmanager
    def together() -> Iterator[None]:
        with stopped(), odds.of(stall=0.1, cut=0.2, DynamoDB=0.4, KMS=0.5):
            yield

    unavailable = "503 unavailable"
    return [
        Fault("Valkey stopped", stopped, (load.STALE,)),
        Fault("Provider stalls", lambda: odds.of(stall=0.3), ("504 provider_timeout",)),
        Fault("DynamoDB throttles", lambda: odds.of(DynamoDB=0.7), (unavailable,)),
        Fault("Valkey frozen", frozen, (load.STALE,)),
        Fault("Provider cuts", lambda: odds.of(cut=0.5), ("502 provider_error", load.BROKEN)),
        Fault("KMS throttles", lambda: odds.of(KMS=0.8), (unavailable,)),
        Fault("All at once", together, (unavailable,)),
    ]


@contextmanager
def _running_behind(throttle: Throttle, stack: Any, folder: Path) -> Iterator[list[httpx.Client]]:
    """This checkout's gateway beside the first release's, and the background functions."""
    url, direct = throttle.server.url, stack.local.endpoints
    with ExitStack() as running:
        running.enter_context(stack.settings(AWS_ENDPOINT_URL=url, AWS_ENDPOINT_URL_DYNAMODB=url))
        aws._clients.clear()
        stack.background.start()
        running.callback(stack.background.stop)
        clients = []
        for root in (bundle.ROOT, FIRST_RELEASE):
            child = gateways.child(replace(direct, aws=url, dynamodb=url), folder, {}, root)
            child.start()
            running.callback(child.stop)
            child.wait_until_listening()
            clients.append(stack.client(base_url=f"http://{HOST}:{child.port}"))
        yield clients
    aws._clients.clear()


def _run(
    platforms: list[Platform],
    clients: list[httpx.Client],
    faults: list[Fault],
    findings: Findings,
    seconds: int,
) -> None:
    revoked: list[load.RevokedKey] = []
    until, turn = time.monotonic() + seconds, seconds / (CYCLES * len(faults))
    calm = findings.phase
    with ThreadPoolExecutor(CALLERS) as pool:
        callers = [load.Caller(platforms, clients, findings, revoked) for _ in range(CALLERS)]
        running = [pool.submit(caller.run, until) for caller in callers]
        for fault in faults * CYCLES:
            time.sleep(turn * (1 - _FAULTY_SHARE))
            with fault.during():
                findings.phase = fault.name
                time.sleep(turn * _FAULTY_SHARE)
                findings.phase = calm
    for each in running:
        each.result()


def _report(findings: Findings, throttle: Throttle, seconds: int) -> None:
    phases = list(dict.fromkeys(phase for phase, _ in findings.outcomes))
    outcomes = sorted({outcome for _, outcome in findings.outcomes})
    rows = [
        [outcome, *(findings.outcomes[phase, outcome] for phase in phases), findings.total(outcome)]
        for outcome in outcomes
    ]
    table(f"Outcomes by fault, in {seconds} s", ("", *phases, "Total"), rows)
    echo(f"\nCalls throttled: {dict(throttle.refused)}")


def _rows_by_format(platforms: list[Platform]) -> dict[int, int]:
    stores = [Store(platform.tenant.id) for platform in platforms]
    return {
        1: sum(1 for store in stores for _ in usage_journal(store).walk()),
        2: sum(1 for store in stores for _ in call_log(store).walk()),
    }


def _report_formats(rows: dict[int, int], kills: list[Kill]) -> None:
    def writes_of(number: int) -> str:
        return ", ".join(dict.fromkeys(kill.write for kill in kills if kill.format == number))

    head = ("Format", "Calls stored under load", "Killed before, and after, each of")
    table("Both formats", head, [(number, rows[number], writes_of(number)) for number in rows])
