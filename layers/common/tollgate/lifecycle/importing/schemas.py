"""What an import takes and gives."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SkipValidation, StringConstraints

from tollgate.base.money import PositiveUsd
from tollgate.identity.tenants.end_user_schemas import DisplayName
from tollgate.infra.api_io.models import ExternalId, Input, Name, View, blank_as_none
from tollgate.lifecycle.importing.amounts import DecimalMark

MOST_ROWS = 500


class ImportRow(Input):
    """What is left out or blank keeps its stored value."""

    external_id: ExternalId = Field(description="Your own id for them, by which they are matched.")
    display_name: DisplayName = Field(None, description="Shown in the console and on statements.")
    plan: Annotated[Name | None, BeforeValidator(blank_as_none)] = Field(
        None, description="A plan's slug or name. Without one, a new end user joins the default."
    )
    max_usd: Annotated[PositiveUsd | None, BeforeValidator(blank_as_none)] = Field(
        None, description="The cap of a budget of their own, which overrides their plan's."
    )


class ImportRows(Input):
    # Checked one by one afterwards, so that a bad row does not take the good ones with it.
    rows: list[SkipValidation[ImportRow]] = Field(description="One for each end user.")


class ImportQuery(Input):
    dry_run: bool = Field(False, description="Say what would happen, and change nothing.")
    offset: int | None = Field(
        None,
        ge=0,
        description=f"For a file of over {MOST_ROWS} rows: how many to pass over. "
        "Start with 0, and send the whole file again with each `next_offset`.",
    )
    encoding: Annotated[str, StringConstraints(max_length=40)] | None = Field(
        None, description="The character set of a file that is not Unicode.", examples=["cp1250"]
    )
    decimal: DecimalMark | None = Field(
        None, description="The file's decimal mark, for amounts such as `1,250`."
    )


class RowError(View):
    row: int = Field(description="As a spreadsheet numbers it. In JSON, the first is 1.")
    message: str = Field(description="Why it was not imported, and what to change.")


class RowOutcome(View):
    row: int = Field(description="As a spreadsheet numbers it. In JSON, the first is 1.")
    external_id: str = Field(description="As it was read.")
    display_name: str | None = Field(description="The name that they have after the import.")
    plan: str | None = Field(description="The slug of the plan that they are on after the import.")
    max_usd: float | None = Field(description="As it was read; null if the row gives none.")
    action: Literal["create", "update", "none"] = Field(description="What the row does.")


class NewEndUserKey(View):
    external_id: str = Field(description="The new end user whose key it is.")
    raw_key: str = Field(description="Shown this once. Only its hash is kept.", repr=False)


class ImportReport(View):
    created: int = Field(description="New end users.")
    updated: int = Field(description="Known end users whom their row changed.")
    unchanged: int = Field(description="Known end users who already were as their row says.")
    errors: list[RowError] = Field(description="The rows that were not imported. All others were.")
    keys: list[NewEndUserKey] = Field(description="One for each new end user; none in a dry run.")
    rows: list[RowOutcome] = Field(description="The good rows, as they were understood.")
    warnings: list[str] = Field(description="What was assumed or left out in reading the file.")
    total_rows: int = Field(description="Good and bad rows in the whole file, without empty ones.")
    next_offset: int | None = Field(description="The next call's `offset`; null after the last.")
    dry_run: bool = Field(description="If true, nothing was changed.")
