"""Dollars as spreadsheets write them: `5`, `5,00`, `$1,250.50`, `1 250,50 USD`."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal["point", "comma"]

_DOLLARS = re.compile(r"^\+?(US\s?\$|USD|\$)?\s*|\s*(US\s?\$|\$\s?US|USD|\$)$", re.IGNORECASE)
_GROUPING = re.compile(r"[ '\u2019]")


def _number(decimal: str, group: str) -> re.Pattern[str]:
    # In threes, or as in India: 1,25,000.
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:{group}[0-9]{{2}})+{group}[0-9]{{3}})"
    )
    return re.compile(
        rf"({grouped}|[0-9]+|(?={decimal}[0-9]))(?:{decimal}([0-9]*))?(e[+-]?[0-9]{{1,2}})?"
    )


_NUMBERS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _number(r"\.", "[,_]"),
    "comma": _number(",", r"[._]"),
}


def mark_used_in(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark of a column, if the cells that can be read only one way all agree."""
    marks = {next(iter(found)) for found in map(_readings, set(cells)) if len(found) == 1}
    return marks.pop() if len(marks) == 1 else None


def read_amount(cell: str, mark: DecimalMark | None) -> float:
    """`mark` decides only what could be read in two ways."""
    readings = _readings(cell)
    if not readings:
        raise ValueError(
            f"`{cell[:40]}` is not an amount in US dollars, such as 5 or 12.50. "
            "Leave the cell empty to set no budget"
        )
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None:
        low, high = sorted(readings.values())
        raise ValueError(
            f"`{cell}` could mean {high:.0f} or {low:g} dollars. Write it with no thousands "
            "separator and two decimals, or give `decimal` as `point` or `comma`"
        )
    return readings[mark]


def _readings(cell: str) -> dict[DecimalMark, float]:
    bare = _DOLLARS.sub("", unicodedata.normalize("NFKC", cell[:100]).strip())
    text = _GROUPING.sub("_", bare).lower()
    return {
        mark: float(f"0{re.sub('[^0-9]', '', found[1])}.{found[2] or 0}{found[3] or ''}")
        for mark, pattern in _NUMBERS.items()
        if (found := pattern.fullmatch(text))
    }
