"""The bill in each mode, and the quotas, from the counted calls."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial

from benchmarks.cost import assumptions as given
from benchmarks.cost.assumptions import HEAVY, LIGHT, MONTH_HOURS, MONTH_SECONDS, PRICES, QUOTAS
from benchmarks.cost.units import Units, idle_month, on_a_busy_budget, one_call
from benchmarks.report import Target, echo, table
from benchmarks.stage import staged
from tollgate_cli.deployment.template import on_managed_instances

# From a call's seconds and the calls in a month, to what waiting for their providers takes.
Mode = Callable[[float, int], dict[str, float]]

# What the first release cost.
_IDLE_DOLLARS = 12.60


def measure() -> list[Target]:
    with staged() as stage:
        idle = idle_month(stage.stack)
        light, heavy = one_call(stage, LIGHT), one_call(stage, HEAVY)
        budget_units = on_a_busy_budget(stage)
        ordinary = partial(_on_lambda, stage.stack.blueprint.functions["InferenceChat"].memory_mb)
    units = sorted(unit for unit in {*light, *heavy} if light[unit] or heavy[unit])
    rows = [[unit, f"{light[unit]:,.2f}", f"{heavy[unit]:,.2f}"] for unit in units]
    table("One metered call, with its background work", ("", LIGHT.name, HEAVY.name), rows)

    managed = partial(_on_managed_instances, heavy, _managed_functions())
    on_lambda = _show_bills("ordinary Lambda", ordinary, idle, light, heavy)
    on_instances = _show_bills("Managed Instances", managed, idle, light, heavy)
    echo("")
    for seconds in (2, given.CALL_SECONDS, 30):
        millions = _cheaper_from(managed, ordinary, seconds)
        echo(f"At {seconds} s a call, Managed Instances cost less from {millions} million calls.")

    busy = heavy | {"function_seconds": heavy["function_seconds"] + given.CALL_SECONDS}
    rates = sorted((quota / busy[unit], name, quota) for name, (quota, unit) in QUOTAS.items())
    rows = [[name, f"{quota:,}", f"{rate:,.0f}"] for rate, name, quota in rates]
    table("Quotas, in the order they are met", ("Quota", "Default", "Calls a second"), rows)
    table_rate = min(rate for rate, name, _ in rates if name.startswith("DynamoDB"))
    echo(f"\nOn a busy budget, a call takes {budget_units:.2f} write units of its partition.")
    budget_rate = given.PARTITION_WRITE_UNITS / budget_units
    return [
        Target("Write units: a lone call", light["write_units"], 15),
        Target("Write units: a call under load", heavy["write_units"], 10),
        Target("Dollars a month: idle", round(on_lambda[0], 2), _IDLE_DOLLARS),
        Target("Dollars a month: 1 million calls", on_lambda[1], 110),
        Target("Dollars a month: 100 million calls", on_lambda[2], 9_000),
        Target("Dollars a month: 100 million calls, Managed Instances", on_instances[2], 4_000),
        Target("Calls a second on one budget", budget_rate, at_least=200),
        Target("Calls a second within a table's default quotas", table_rate, at_least=1_000),
    ]


def _on_lambda(memory_mb: int, seconds: float, calls: int) -> dict[str, float]:
    return {"gb_seconds": calls * seconds * memory_mb / 1024}


def _managed_functions() -> list[tuple[float, int]]:
    """The cores of each one's process, and the calls that it carries."""
    every = (each.get("Properties", {}) for each in on_managed_instances()["Resources"].values())
    return [
        (
            each["MemorySize"] / 1024 / config["ExecutionEnvironmentMemoryGiBPerVCpu"],
            config["PerExecutionEnvironmentMaxConcurrency"],
        )
        for each in every
        if (config := each.get("CapacityProviderConfig"))
    ]


def _on_managed_instances(
    call: Units, functions: list[tuple[float, int]], seconds: float, calls: int
) -> dict[str, float]:
    """All calls go to one function, while the others stand idle."""
    (cores, room), *others = functions
    needed = math.ceil(calls * seconds / MONTH_SECONDS / (room * given.SHARE_IN_USE))
    in_all = cores * max(needed, given.LEAST_PROCESSES)
    in_all += sum(own * given.LEAST_PROCESSES for own, _ in others)
    return {
        "instance_core_hours": in_all * MONTH_HOURS,
        "nat_hours": given.NAT_GATEWAYS * MONTH_HOURS,
        # The provider's answer is as large as the caller's.
        "nat_bytes": calls * (call["sent_bytes"] + call["table_traffic_bytes"]),
    }


def _show_bills(name: str, mode: Mode, idle: Units, light: Units, heavy: Units) -> list[float]:
    """Gives the totals: idle, and for each traffic."""
    bills = []
    for call, calls in ((light, 0), (light, LIGHT.calls_a_month), (heavy, HEAVY.calls_a_month)):
        month = Units(float, mode(given.CALL_SECONDS, calls))
        for unit in PRICES:
            month[unit] += idle[unit] + calls * call[unit]
        bills.append(_bill(month))
    lines = [line for line in bills[0] if any(bill[line] for bill in bills)]
    rows = [[line, *(f"{bill[line]:,.2f}" for bill in bills)] for line in lines]
    table(f"Dollars a month on {name}", ("Calls a month", "Idle", LIGHT.name, HEAVY.name), rows)
    return [bill["Total"] for bill in bills]


def _cheaper_from(mode: Mode, other: Mode, seconds: float) -> int:
    """In millions of calls a month. The rest of the bill is the same in both."""

    def is_cheaper(millions: int) -> bool:
        own, others = (_bill(each(seconds, millions * 10**6))["Total"] for each in (mode, other))
        return own < others

    return bisect_left(range(10**5), True, key=is_cheaper)


def _bill(month: dict[str, float]) -> Units:
    bill = Units(float)
    for unit, (price, line) in PRICES.items():
        bill[line] += price * month.get(unit, 0)
    bill["Total"] = sum(bill.values())
    return bill
