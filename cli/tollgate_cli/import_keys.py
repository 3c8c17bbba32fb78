"""The file that an import's new keys go to. It is only added to, and only its owner reads it."""

import csv
import io
import json
import os
from collections.abc import Iterable
from pathlib import Path

from click import ClickException

_HEADER = ["external_id", "raw_key"]


class KeyFile:
    """Beside it, while a request is under way, a note lists the end users that it will create.

    If the reply is lost, the note tells the next run whose keys never arrived.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.added = 0
        self._note = path.with_name(f"{path.name}.pending")
        rows = self._rows()
        if rows and rows[0] != _HEADER:
            raise ClickException(f"{path} holds something else. Name another file with --keys.")

    def expect(self, external_ids: list[str]) -> None:
        """Also proves that the keys can be written, before any is made."""
        if external_ids:
            self._append([])
            draft = self._note.with_suffix(".draft")
            _write(draft, os.O_TRUNC, json.dumps(external_ids))
            draft.replace(self._note)

    def missing(self) -> list[str]:
        """Those who were expected, and have no key in the file."""
        if not self._note.exists():
            return []
        have = {row[0] for row in self._rows() if len(row) == len(_HEADER)}
        return [each for each in json.loads(self._note.read_text()) if _as_text(each) not in have]

    def settle(self) -> None:
        self._note.unlink(missing_ok=True)

    def add(self, keys: Iterable[tuple[str, str]]) -> None:
        if rows := [[_as_text(external_id), raw_key] for external_id, raw_key in keys]:
            self._append(rows)
            self.added += len(rows)

    def _rows(self) -> list[list[str]]:
        if not self.path.exists():
            return []
        with self.path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return list(csv.reader(file))

    def _append(self, rows: list[list[str]]) -> None:
        before = self.path.read_bytes() if self.path.exists() else b""
        text = io.StringIO()
        if before and not before.endswith(b"\n"):
            text.write("\n")
        csv.writer(text, lineterminator="\n").writerows(rows if before else [_HEADER, *rows])
        _write(self.path, os.O_APPEND, text.getvalue())


def _write(path: Path, mode: int, text: str) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | mode, 0o600)
    with os.fdopen(descriptor, "w", encoding="utf-8", newline="") as file:
        path.chmod(0o600)
        file.write(text)
        file.flush()
        os.fsync(descriptor)


def _as_text(cell: str) -> str:
    """A spreadsheet would run it as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
