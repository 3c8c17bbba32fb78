"""The command behind scripts/benchmark."""

import socket
import sys

import click

from benchmarks import cold, delay, growth, memory, reads
from benchmarks.cost import estimate
from benchmarks.faults import soak
from benchmarks.report import Target, verdicts

_USUAL = ("delay", "cold", "memory", "cost", "reads")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*_USUAL, "growth", "faults"]))
@click.option("--rounds", type=click.IntRange(1, 16), default=3, help="For delay.")
@click.option("--seconds", type=click.IntRange(60, 1800), default=300, help="For faults.")
def main(parts: tuple[str, ...], rounds: int, seconds: int) -> None:
    """Run these parts, or all but growth and faults. A missed target gives exit status 1."""
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise click.ClickException("Run scripts/benchmark, which leaves only loopback in reach.")
    runners = {
        "delay": lambda: delay.measure(rounds),
        "cold": cold.measure,
        "memory": memory.measure,
        "reads": reads.measure,
        "growth": growth.measure,
        "faults": lambda: soak.measure(seconds),
        "cost": estimate.measure,
    }
    targets: list[Target] = []
    for part in parts or _USUAL:
        targets += runners[part]()
    if targets:
        verdicts(targets)
    sys.exit(not all(target.is_met for target in targets))


main(prog_name="scripts/benchmark")
