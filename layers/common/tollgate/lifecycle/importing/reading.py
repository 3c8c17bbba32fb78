"""The one reader of imports: from a CSV file or JSON rows to good rows and named mistakes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from tollgate.base.errors import Invalid
from tollgate.identity.tenants.end_users import composed
from tollgate.infra.api_io.models import ZERO_WIDTH
from tollgate.infra.api_io.parsing import validate
from tollgate.lifecycle.importing.amounts import DecimalMark, mark_used_in, read_amount
from tollgate.lifecycle.importing.cells import Cells, split
from tollgate.lifecycle.importing.decoding import decode, is_undecoded
from tollgate.lifecycle.importing.headers import Header, find_header
from tollgate.lifecycle.importing.schemas import ImportRow, RowError

# The ways to tell a spreadsheet that a cell is text: ="007", '007 and '=name.
_MARKED_AS_TEXT = re.compile(r"""="(.*)"|'([=+\-@0-9].*)""")
_PASTED_ALONG = re.compile(f"[{ZERO_WIDTH}]")
_SHORTENED_NUMBER = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]{2}", re.IGNORECASE)
_NOT_AN_ID = re.compile(
    r"(grand |sub)?(total|sum)s?( *:.*| +[0-9].*)?|\(?[0-9]+ (rows?|records?)( affected)?\)?"
    r"|#[A-Z/0]+[!?]|#N/A|# .*|-{3,}.*|```.*",
    re.IGNORECASE,
)


class GoodRow(NamedTuple):
    row: int
    fields: ImportRow


@dataclass(frozen=True)
class Sheet:
    rows: list[GoodRow | RowError]
    warnings: list[str]


def read_csv(raw: bytes, encoding: str | None = None, decimal: DecimalMark | None = None) -> Sheet:
    text = decode(raw, encoding)
    header = find_header(text.lines)
    body = [
        cells
        for cells in islice(split(text.lines, header.separator), header.row, None)
        if cells.values is None
        or (any(map(_tidy, cells.values)) and not header.is_repeated_in(cells.values))
    ]
    decimal = decimal or mark_used_in(
        _fields(header, cells.values or []).get("max_usd", "") for cells in body
    )
    rows = (_read_row(header, cells, decimal) for cells in body)
    return Sheet(list(_first_of_each(rows)), [*text.warnings, *header.warnings()])


def read_json_rows(rows: Sequence[Any]) -> Sheet:
    checked = (_checked(row, fields) for row, fields in enumerate(rows, 1))
    return Sheet(list(_first_of_each(checked)), [])


def _read_row(header: Header, cells: Cells, decimal: DecimalMark | None) -> GoodRow | RowError:
    fields: dict[str, Any] = _fields(header, cells.values or [])
    if problem := _problem(header, cells.values, fields):
        return RowError(row=cells.row, message=problem)
    if fields.get("max_usd"):
        try:
            fields["max_usd"] = read_amount(fields["max_usd"], decimal)
        except ValueError as error:
            return RowError(row=cells.row, message=f"`max_usd`: {error}.")
    return _checked(cells.row, fields)


def _fields(header: Header, values: Sequence[str]) -> dict[str, str]:
    fields = {name: _tidy(values[at]) for name, at in header.columns.items() if at < len(values)}
    if "display_name" in fields:
        fields["display_name"] = " ".join(fields["display_name"].split())
    return fields


def _tidy(cell: str) -> str:
    text = _PASTED_ALONG.sub("", cell).strip()
    marked = _MARKED_AS_TEXT.fullmatch(text)
    return marked[1] or marked[2] or "" if marked else text


def _problem(header: Header, values: Sequence[str] | None, fields: dict[str, str]) -> str | None:
    external_id = fields.get("external_id", "")
    if values is None:
        return 'A quote (") is opened and not closed. Close it, or remove it.'
    if any(map(is_undecoded, fields.values())):
        return (
            "Its text is not UTF-8, and the character set cannot be told. Save the file as "
            "CSV UTF-8, or give `encoding`, such as cp1250, cp1251, mac_roman or shift_jis."
        )
    if any(map(_tidy, values[len(header.titles) :])):
        return (
            f"It has {len(values)} cells, and the header has {len(header.titles)}. "
            f"Put quotes around any value that holds {header.separator!r}."
        )
    if len(values) == 1 < len(header.titles) and re.search(r"[,;\t|]", external_id):
        return f"Its cells are not separated by {header.separator!r}, as the header's are."
    if _SHORTENED_NUMBER.fullmatch(external_id):
        return (
            f"`external_id`: `{external_id}` is a long number that a spreadsheet has shortened. "
            "Format the column as text, and paste the ids again."
        )
    if _NOT_AN_ID.fullmatch(external_id):
        return f"`external_id`: `{external_id[:60]}` looks like a total or a note, not an id."
    return None


def _checked(row: int, fields: Any) -> GoodRow | RowError:
    if not isinstance(fields, dict):
        return RowError(row=row, message="A row must be an object with an `external_id`.")
    try:
        return GoodRow(row, validate(ImportRow, fields))
    except Invalid as error:
        return RowError(row=row, message=error.message)


def _first_of_each(rows: Iterable[GoodRow | RowError]) -> Iterator[GoodRow | RowError]:
    """Were both applied, every repeat of the import would change the end user twice."""
    first_rows: dict[str, int] = {}
    for each in rows:
        if isinstance(each, GoodRow):
            external_id = composed(each.fields.external_id)
            if (first := first_rows.setdefault(external_id, each.row)) != each.row:
                message = (
                    f"`{external_id}` is already in row {first}, which is the one that counts."
                )
                yield RowError(row=each.row, message=message)
                continue
        yield each
