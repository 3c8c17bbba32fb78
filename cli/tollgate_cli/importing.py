"""`tollgate import end-users`: load a spreadsheet of customers through the API."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import click
import httpx

from tollgate.base.errors import ApiError
from tollgate.base.types import Json
from tollgate.lifecycle.importing.amounts import DecimalMark
from tollgate.lifecycle.importing.reading import GoodRow, read_csv
from tollgate.lifecycle.importing.schemas import MOST_ROWS, RowError
from tollgate_cli.api import api_client, body_of
from tollgate_cli.import_keys import KeyFile
from tollgate_cli.options import key_checker, url_option

# The route has 120 seconds.
_PATIENCE_SECONDS = 130
_COUNTS = ("created", "updated", "unchanged")


@click.group("import")
def importing() -> None:
    """Load a spreadsheet into a platform."""


@importing.command("end-users")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@url_option
@click.option(
    "--platform-key",
    "--key",
    required=True,
    envvar="TOLLGATE_PLATFORM_KEY",
    show_envvar=True,
    metavar="KEY",
    callback=key_checker("sk-plat_"),
    help="A key of the platform that the end users are for.",
)
@click.option(
    "--keys",
    "keys_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file that new keys are added to.  [default: FILE with the ending .keys.csv]",
)
@click.option("--dry-run", is_flag=True, help="Say what would happen, and change nothing.")
@click.option("--encoding", help="The character set of a file that is not Unicode, such as cp1250.")
@click.option(
    "--decimal",
    type=click.Choice(get_args(DecimalMark)),
    help="The file's decimal mark, for amounts such as 1,250.",
)
def end_users(
    file: Path,
    *,
    url: str,
    platform_key: str,
    keys_path: Path | None,
    dry_run: bool,
    encoding: str | None,
    decimal: DecimalMark | None,
) -> None:
    """Create or update an end user for each row of a CSV file.

    The columns are external_id, display_name, plan and max_usd, and only the first is required.
    It is safe to run again. If a row is refused, the others are imported and the exit status is 1.
    """
    try:
        sheet = read_csv(file.read_bytes(), encoding, decimal)
        for warning in sheet.warnings:
            click.echo(warning, err=True)
        keys = KeyFile(keys_path or file.with_suffix(".keys.csv"))
        with api_client(url, platform_key) as client:
            job = _Import(client, keys, dry_run)
            job.run(sheet.rows)
    except ApiError as error:
        raise click.ClickException(f"{file}: {error.message}") from error
    except httpx.HTTPError as error:
        raise click.ClickException(f"No answer from {url}: {error}. Run this again.") from error
    except OSError as error:
        raise click.ClickException(f"{error.filename}: {error.strerror}") from error
    if job.errors:
        sys.exit(1)


class _Import:
    def __init__(self, client: httpx.Client, keys: KeyFile, dry_run: bool) -> None:
        self._client = client
        self._keys = keys
        self._dry_run = dry_run
        self._path = f"/v1/platforms/{body_of(client.get('/v1/me'))['platform_id']}/end-users"
        self._counts: Counter[str] = Counter()
        self.errors: list[RowError] = []

    def run(self, rows: Sequence[GoodRow | RowError]) -> None:
        self.errors = [row for row in rows if isinstance(row, RowError)]
        good = [row for row in rows if isinstance(row, GoodRow)]
        try:
            if not self._dry_run:
                self._replace_lost_keys()
            with click.progressbar(
                length=len(good), label="Importing", show_pos=True, file=sys.stderr
            ) as bar:
                for start in range(0, len(good), MOST_ROWS):
                    batch = good[start : start + MOST_ROWS]
                    self._import(batch)
                    bar.update(len(batch))
        finally:
            self._tell()

    def _import(self, batch: Sequence[GoodRow]) -> None:
        report = self._send(batch, dry_run=True)
        if not self._dry_run and (report["created"] or report["updated"]):
            new = [row["external_id"] for row in report["rows"] if row["action"] == "create"]
            self._keys.expect(new)
            report = self._send(batch, dry_run=False)
            self._keys.add((key["external_id"], key["raw_key"]) for key in report["keys"])
            self._replace_lost_keys()
        self._counts.update({name: report[name] for name in _COUNTS})
        self.errors += [
            RowError(row=batch[error["row"] - 1].row, message=error["message"])
            for error in report["errors"]
        ]

    def _send(self, batch: Sequence[GoodRow], dry_run: bool) -> Json:
        reply = self._client.post(
            f"{self._path}/import",
            params={"dry_run": dry_run},
            json={"rows": [row.fields.model_dump(exclude_none=True) for row in batch]},
            timeout=_PATIENCE_SECONDS,
        )
        return body_of(reply)

    def _replace_lost_keys(self) -> None:
        """Posting a known external id gives a fresh key. The dry run says which ids are known."""
        if missing := self._keys.missing():
            rows = [{"external_id": external_id} for external_id in missing]
            reply = self._client.post(f"{self._path}/import?dry_run=true", json={"rows": rows})
            for row in body_of(reply)["rows"]:
                if row["action"] != "create":
                    known = {"external_id": row["external_id"]}
                    key = body_of(self._client.post(self._path, json=known))["api_key"]
                    self._keys.add([(row["external_id"], key["raw_key"])])
        self._keys.settle()

    def _tell(self) -> None:
        for error in sorted(self.errors, key=lambda error: error.row):
            click.echo(f"Row {error.row}: {error.message}", err=True)
        counts = ", ".join(f"{self._counts[name]:,} {name}" for name in _COUNTS)
        lead = "Dry run, so nothing was changed" if self._dry_run else "End users"
        click.echo(f"{lead}: {counts}, {len(self.errors):,} refused.")
        if self._keys.added:
            click.echo(f"New keys ({self._keys.added:,}) are in {self._keys.path}.")
