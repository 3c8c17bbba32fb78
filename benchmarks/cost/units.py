"""What one call, and an idle month, take of each thing that AWS charges for."""

from collections import defaultdict, deque
from typing import Any

from benchmarks.cost import assumptions as given
from benchmarks.cost.assumptions import CALL, Traffic
from benchmarks.cost.counting import counted
from benchmarks.stage import Stage
from tests.metering.billing.books import hold_a_cent, spend_the_cent
from tests.metering.reports import past

Units = defaultdict[str, float]

_GROUPS_OF_CALLERS = 4
# Enough end users' visits for the totals' backlog to be folded into their pages more than once.
_VISITS = 7_000
_IN_FLIGHT = 300


def one_call(stage: Stage, traffic: Traffic) -> Units:
    """Without the time for which its own function waits, whose price depends on the mode."""
    stack, units = stage.stack, _average_call(stage, traffic)
    # So few calls never come to the dear writes of the totals, which thousands of calls share.
    totals = _totals_in_the_long_run(stage, traffic)
    units["write_units"] += totals["write_units"] - units["write_units:totals"]
    units["write_units:totals"] = totals["write_units"]
    units["read_units"] += totals["read_units"]  # A few are then counted twice.
    tallies = units.pop("buffered_invocations") - 1
    invoke(units, stack, "InferenceChat", 1, 0)
    for function, times in (("Authorizer", 1), ("BackgroundTally", tallies)):
        invoke(units, stack, function, times, given.SHORT_INVOCATION_SECONDS[function])
    units["api_requests"] = 1
    units["log_bytes"] += given.ACCESS_LOG_BYTES
    # Each instance, serving one call after another, opens each provider key now and then.
    openings = given.PROVIDER_KEYS * given.CALL_SECONDS / given.KEY_REMEMBERED_SECONDS
    units["kms_requests"] += min(1, openings)
    return units


def on_a_busy_budget(stage: Stage) -> float:
    """The write units that a call takes of its budget's item, while hundreds are in flight."""
    tenant, [user] = stage.metered_platform()
    holds = deque(hold_a_cent(tenant, user) for _ in range(_IN_FLIGHT))
    with counted(stage.stack) as counts:
        for _ in range(_IN_FLIGHT):
            spend_the_cent(holds.popleft())
            holds.append(hold_a_cent(tenant, user))
    return counts["write_units:budget"] / _IN_FLIGHT


def idle_month(stack: Any) -> Units:
    units, resources = Units(float), stack.blueprint.resolver.resources
    for schedule in stack.background.schedules:
        with counted(stack) as counts:
            stack.background.run(schedule)
        runs = given.MONTH_SECONDS / schedule.interval_seconds
        for unit in ("read_units", "write_units", "log_bytes"):
            units[unit] += runs * counts[unit]
        seconds = given.SHORT_INVOCATION_SECONDS["BackgroundTally"]
        invoke(units, stack, schedule.function.logical_id, runs, seconds)
    mappings = resources("AWS::Lambda::EventSourceMapping").values()
    queues = sum(":sqs:" in mapping["EventSourceArn"] for mapping in mappings)
    alarms = resources("AWS::CloudWatch::Alarm").values()
    units["sqs_requests"] = queues * given.QUEUE_POLLS_A_SECOND * given.MONTH_SECONDS
    units["alarm_metrics"] = sum(
        sum("MetricStat" in metric for metric in alarm.get("Metrics", ())) or 1 for alarm in alarms
    )
    units["custom_metrics"] = 1  # AddedDelay. The others exist only while something fails.
    units["dashboards"] = len(resources("AWS::CloudWatch::Dashboard"))
    units["kms_keys"] = len(resources("AWS::KMS::Key"))
    units["cache_gb_hours"] = given.LEAST_CACHE_GB * given.MONTH_HOURS
    return units


def invoke(units: Units, stack: Any, function: str, times: float, seconds: float) -> None:
    units["invocations"] += times
    units["function_seconds"] += times * seconds
    units["gb_seconds"] += times * seconds * stack.blueprint.functions[function].memory_mb / 1024
    units["log_bytes"] += times * given.INVOCATION_LOG_BYTES


def _average_call(stage: Stage, traffic: Traffic) -> Units:
    """Over groups of end users, each group's calls sharing one batch of the stream."""
    stack, together = stage.stack, traffic.calls_in_a_batch
    _, (first, *users) = stage.metered_platform(1 + _GROUPS_OF_CALLERS * together)
    _chat(first)  # The wallet and the provider key have been used before.
    with counted(stack) as counts:
        for start in range(0, len(users), together):
            stack.cache.flushall()
            for _ in range(traffic.calls_in_a_row):
                counts["sent_bytes"] += sum(map(_chat, users[start : start + together]))
                stack.run_background()
    calls = len(users) * traffic.calls_in_a_row
    return Units(float, {unit: amount / calls for unit, amount in counts.items()})


def _chat(user: Any) -> int:
    """Gives the bytes that leave AWS: the prompt to the provider, and the reply to the caller."""
    reply = user.http.post(CALL.dialect.path, content=CALL.body)
    CALL.require_answer("Tollgate", reply.status_code, reply.content)
    return len(CALL.body) + len(reply.content)


def _totals_in_the_long_run(stage: Stage, traffic: Traffic) -> dict[str, float]:
    """A call's share of the totals' work, on a platform whose end users all have called."""
    tenant, _ = stage.metered_platform(0)
    earlier, together = given.END_USERS, traffic.calls_in_a_batch
    days = (earlier + _VISITS) * traffic.calls_in_a_row / (traffic.calls_a_month / 30)
    visits = past.some_calls(earlier + _VISITS, end_users=given.END_USERS, days=days)
    past.deliver(stage.stack, [past.record(tenant, row) for row in visits[:earlier]])
    with counted(stage.stack) as counts:
        for start in range(earlier, len(visits), together):
            for _ in range(traffic.calls_in_a_row):
                batch = [past.record(tenant, row) for row in visits[start : start + together]]
                past.deliver(stage.stack, batch)
    return {unit: amount / (_VISITS * traffic.calls_in_a_row) for unit, amount in counts.items()}
