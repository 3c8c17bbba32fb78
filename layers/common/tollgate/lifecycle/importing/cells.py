"""From lines to rows of cells. A stray quote spoils its own row, and not those after it."""

import csv
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_MOST_LINES_IN_A_ROW = 50


class Cells(NamedTuple):
    # As a spreadsheet numbers it: from 1, and a cell with line breaks is still one row.
    row: int
    # None if its quotes do not pair up.
    values: list[str] | None


def split(lines: Sequence[str], separator: str) -> Iterator[Cells]:
    position = row = 0
    while position < len(lines):
        values, used = _next_row(lines[position : position + _MOST_LINES_IN_A_ROW], separator)
        position, row = position + used, row + 1
        yield Cells(row, values)


def _next_row(lines: Sequence[str], separator: str) -> tuple[list[str] | None, int]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return _typed_row(lines[0], separator), 1


def _typed_row(line: str, separator: str) -> list[str] | None:
    """People leave spaces after a closing quote."""
    try:
        values = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    return None if line.count('"') % 2 else values
