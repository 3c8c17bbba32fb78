"""A statement as the API gives it: a page of JSON, or all of it as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field

from tollgate.base.money import to_usd, usd_text
from tollgate.infra.api_io.models import Input, View
from tollgate.infra.api_io.response import Response
from tollgate.metering.reports.statements import Line, Statement
from tollgate.metering.totals.sums import Counts

FINAL_HEADER = "tollgate-statement-final"

_LINES_AT_ONCE = 1_000
_COLUMNS = (
    *("end_user_id", "external_id", "display_name", "plan", "model", "requests"),
    *("prompt_tokens", "completion_tokens", "cost_usd", "price_usd", "is_deleted"),
)
# A spreadsheet set to another separator also starts a cell after ";", a tab or a line break.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")

_Format = Annotated[Literal["json", "csv"], BeforeValidator(lambda text: str(text).lower())]


class StatementQuery(Input):
    format: _Format = Field("json", description="`csv` gives the whole month as one file.")
    limit: int = Field(100, ge=1, le=_LINES_AT_ONCE, description="How many rows on a JSON page.")
    cursor: str | None = Field(
        None, max_length=600, description="The `next_cursor` of the JSON page before."
    )


class _Amounts(View):
    requests: int = Field(description="Model calls that ended in the month, failed ones too.")
    prompt_tokens: int = Field(description="Input tokens, cached ones included.")
    completion_tokens: int = Field(description="Output tokens, reasoning included.")
    cost_usd: float = Field(description="What the wallet paid for these calls.")
    price_usd: float = Field(description="The cost plus the markup in force at each call.")

    @classmethod
    def showing(cls, counts: Counts, **more: object) -> Self:
        money = {"cost_usd": to_usd(counts.cost), "price_usd": to_usd(counts.price)}
        return cls.model_validate(counts._asdict() | money | more)


class StatementRow(_Amounts):
    end_user_id: str | None = Field(description="Null for calls that the platform made for itself.")
    external_id: str | None = Field(description="Your id for them now, or when they were deleted.")
    display_name: str | None = Field(description="Their name now, or when they were deleted.")
    plan: str | None = Field(description="Their plan's slug now, or when they were deleted.")
    is_deleted: bool = Field(description="The end user no longer exists. What they spent stays.")
    model: str = Field(description="The slug that the calls named.")


class StatementTotals(_Amounts):
    margin_usd: float = Field(description="The price less the cost.")


class StatementPage(View):
    month: str = Field(description="The calendar month in UTC, such as `2027-01`.")
    is_final: bool = Field(description="True once the month's amounts can no longer change.")
    data: list[StatementRow] = Field(description="In the order of end user id, then model.")
    limit: int = Field(description="The most rows that this page could have.")
    next_cursor: str | None = Field(description="Pass it as `cursor`. Null on the last page.")
    totals: StatementTotals = Field(description="Of the whole month, not only this page.")


def statement_page(statement: Statement, query: StatementQuery) -> StatementPage:
    is_final = statement.is_final()
    lines, next_cursor = statement.page(query.limit, query.cursor)
    totals = statement.totals()
    return StatementPage(
        month=statement.month,
        is_final=is_final,
        data=[StatementRow.showing(line.counts, **_labels(line)) for line in lines],
        limit=query.limit,
        next_cursor=next_cursor,
        totals=StatementTotals.showing(totals, margin_usd=to_usd(totals.price - totals.cost)),
    )


def statement_file(statement: Statement) -> Response:
    headers = {
        "content-type": "text/csv; charset=utf-8",
        "content-disposition": f'attachment; filename="statement-{statement.month}.csv"',
        FINAL_HEADER: str(statement.is_final()).lower(),
    }
    # All of it is read before any is sent: a file that a fault cut short would look whole.
    parts = list(_csv_parts(statement))
    return Response(200, headers, iter(parts))


def _csv_parts(statement: Statement) -> Iterator[bytes]:
    # Without the byte-order mark, Excel does not read it as UTF-8.
    yield "\ufeff".encode() + _as_csv([_COLUMNS])
    lines, cursor = statement.page(_LINES_AT_ONCE)
    while lines:
        yield _as_csv(map(_cells, lines))
        lines, cursor = statement.page(_LINES_AT_ONCE, cursor) if cursor else ([], None)


def _labels(line: Line) -> dict[str, object]:
    return {"end_user_id": line.end_user_id or None, "model": line.model, **line.customer._asdict()}


def _cells(line: Line) -> list[object]:
    labels = {
        name: _FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else value
        for name, value in _labels(line).items()
    }
    cells = {
        **labels,
        **line.counts._asdict(),
        "cost_usd": usd_text(line.counts.cost),
        "price_usd": usd_text(line.counts.price),
        "is_deleted": str(line.customer.is_deleted).lower(),
    }
    return [cells[column] for column in _COLUMNS]


def _as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
