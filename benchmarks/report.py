"""Figures as Markdown tables, and targets with their verdicts."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median


@dataclass(frozen=True)
class Target:
    name: str
    figure: float
    at_most: float = math.inf
    at_least: float = -math.inf

    @property
    def is_met(self) -> bool:
        return self.at_least <= self.figure <= self.at_most

    @property
    def bound(self) -> str:
        return f"≥ {self.at_least:,g}" if self.at_most == math.inf else f"≤ {self.at_most:,g}"


def echo(line: str) -> None:
    """While a stack runs, standard output is its functions' log."""
    print(line, file=sys.__stdout__, flush=True)


@contextmanager
def noting_stolen_time() -> Iterator[None]:
    """A virtual machine's host may give its processors to others, and a p99 then measures that."""

    def ticks() -> list[int]:
        return list(map(int, Path("/proc/stat").read_text().split()[1:9]))

    before = ticks()
    yield
    *own, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
    wanted = sum(own) - sum(own[3:5]) + stolen  # Without idling, and waiting for the disk.
    echo(f"\nThe host withheld {stolen / wanted:.1%} of the processor time that was wanted.")


def percentile(samples: Iterable[float], rank: int) -> float:
    ordered = sorted(samples)
    return ordered[math.ceil(len(ordered) * rank / 100) - 1]


def spread(samples: Sequence[float]) -> str:
    return f"{median(samples):.2f} ({min(samples):.2f} to {max(samples):.2f})"


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(head), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    echo(f"\n{title}\n")
    for line in lines:
        echo(f"| {' | '.join(map(str.ljust, line, widths))} |")


def verdicts(targets: Sequence[Target]) -> None:
    rows = [
        (each.name, _shown(each.figure), each.bound, "met" if each.is_met else "MISSED")
        for each in targets
    ]
    table("Targets", ("Target", "Measured", "Bound", "Result"), rows)


def _shown(figure: float) -> str:
    return f"{figure:.3g}" if abs(figure) < 100 else f"{figure:,.0f}"
