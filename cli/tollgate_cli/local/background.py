"""The functions that no request starts: event sources and schedules."""

import contextlib
import json
import re
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tollgate.base.types import Json
from tollgate_cli.local.account import ACCOUNT, REGION
from tollgate_cli.local.blueprint import Blueprint, FunctionSpec
from tollgate_cli.local.functions import Functions, log
from tollgate_cli.local.resources import Endpoints
from tollgate_cli.local.sources.queue import QueueSource
from tollgate_cli.local.sources.source import Source
from tollgate_cli.local.sources.stream import StreamSource

POLL_SECONDS = 0.25  # As Lambda polls a stream.
CRON_SECONDS = 3600  # A development stack is seldom up at the hour that a cron expression names.
STOP_SECONDS = 10

_UNIT_SECONDS = {"minute": 60, "hour": 3600, "day": 86400}


@dataclass(frozen=True)
class Schedule:
    function: FunctionSpec
    expression: str
    input: str | None

    @property
    def interval_seconds(self) -> int:
        rate = re.fullmatch(r"rate\((\d+) (minute|hour|day)s?\)", self.expression)
        return int(rate[1]) * _UNIT_SECONDS[rate[2]] if rate else CRON_SECONDS

    def event(self) -> bytes:
        scheduled: Json = {
            "version": "0",
            "id": str(uuid.uuid4()),
            "detail-type": "Scheduled Event",
            "source": "aws.events",
            "account": ACCOUNT,
            "time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "region": REGION,
            "resources": [f"arn:aws:events:{REGION}:{ACCOUNT}:rule/{self.function.name}"],
            "detail": {},
        }
        return (self.input or json.dumps(scheduled)).encode()


class Background:
    """Runs by itself between `start` and `stop`, or a step at a time when asked."""

    def __init__(self, blueprint: Blueprint, endpoints: Endpoints, functions: Functions) -> None:
        resources = blueprint.resolver.resources
        self.sources: list[Source] = [
            (StreamSource if "/stream/" in mapping["EventSourceArn"] else QueueSource)(
                mapping, blueprint, endpoints, functions
            )
            for mapping in resources("AWS::Lambda::EventSourceMapping").values()
        ]
        rules = resources("AWS::Events::Rule") | resources("AWS::Scheduler::Schedule")
        self.schedules = [
            Schedule(blueprint.function_at(target["Arn"]), expression, target.get("Input"))
            for rule in rules.values()
            if (expression := rule.get("ScheduleExpression"))
            for target in rule.get("Targets") or [rule["Target"]]
        ]
        self._functions = functions
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def drain(self) -> None:
        """Deliver every waiting record, and those that the deliveries cause."""
        while sum(source.poll() for source in self.sources):
            pass

    def skip(self) -> None:
        for source in self.sources:
            source.skip()

    def rewind(self) -> None:
        for source in self.sources:
            if isinstance(source, StreamSource):
                source.seek("TRIM_HORIZON")

    def end_waits(self) -> None:
        for source in self.sources:
            if isinstance(source, QueueSource):
                source.end_waits()

    def run(self, schedule: Schedule) -> None:
        self._functions.invoke(schedule.function, schedule.event())

    def start(self) -> None:
        for source in self.sources:
            source.pause = self._stopping.wait
            self._repeat(source.function, source.keep_up, POLL_SECONDS)
        for schedule in self.schedules:
            self._repeat(schedule.function, partial(self.run, schedule), schedule.interval_seconds)

    def stop(self) -> None:
        """Deliver what is still waiting, since the emulator does not keep its stream."""
        self._stopping.set()
        deadline = time.monotonic() + STOP_SECONDS
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        for source in self.sources:
            if isinstance(source, QueueSource):
                source.wait_until_idle(max(0, deadline - time.monotonic()))
        if self._threads and not any(thread.is_alive() for thread in self._threads):
            with contextlib.suppress(Exception):  # The emulator may be what has stopped.
                self.drain()

    def _repeat(self, function: FunctionSpec, work: Callable[[], None], seconds: float) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                try:
                    work()
                except Exception as error:
                    log.error("%s will be tried again: %s", function.logical_id, error)
                self._stopping.wait(seconds)

        self._threads.append(threading.Thread(target=loop, name=function.name, daemon=True))
        self._threads[-1].start()
