"""From a file's bytes to its lines, in whatever encoding it was saved."""

import codecs
import json
import re
from dataclasses import dataclass, field

from tollgate.base.errors import Invalid

_NOT_TEXT = {
    b"PK\x03\x04": "an Excel or OpenDocument workbook, or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
}
_LINE = re.compile(r"[^\r\n]*(?:\r?\r?\n|\r)|[^\r\n]+")
# Python keeps each byte that it could not decode as one of these.
_UNDECODED = re.compile("[\udc80-\udcff]")
_ACCENTED = "À-ÖØ-öø-ÿŒœŠšŽžŸ"
# What other code pages look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    rf"[{_ACCENTED}]{{3}}"
    r"|[a-zß-ÿ][À-ÖØ-ÞŒŠŽŸ]|\w[“\u2018]\w"
    r"|[\u201aƒ„†‡\u02c6‰\u2039\u02dc\u203a¤¦¨¬¯\u00b8¹¼-¾±¶µ\udc80-\udcff]"
    rf"|[£¥¢§©][A-Za-z{_ACCENTED}]|[a-z][³²¿¡”•…€][a-z]"
)


@dataclass(frozen=True)
class Text:
    # With their line endings. Where a line could not be decoded, `is_undecoded` says so.
    lines: list[str]
    warnings: list[str] = field(default_factory=list)


def is_undecoded(text: str) -> bool:
    return not text.isascii() and _UNDECODED.search(text) is not None


def decode(raw: bytes, encoding: str | None = None) -> Text:
    """A byte-order mark wins over `encoding`, which wins over a guess."""
    for start, what in _NOT_TEXT.items():
        if raw.startswith(start):
            raise Invalid(None, f"The file is {what}. Save the sheet as CSV, and send that.")
    marked = json.detect_encoding(raw)
    if marked.startswith(("utf-16", "utf-32")):
        return Text(_lines(_decode_whole(raw, marked)))
    if encoding and marked == "utf-8" and codec_named(encoding) != "utf-8":
        return Text(_lines(_decode_whole(raw, encoding)))
    lines = _lines(raw.decode("utf-8", "surrogateescape"))
    return Text(lines) if encoding else _with_western_lines(lines)


def codec_named(encoding: str) -> str:
    try:
        b"id".decode(encoding, "ignore")
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise Invalid(
            "encoding", "`encoding` must name a character set, such as cp1250 or shift_jis."
        ) from None
    # As browsers do: what is labelled Latin-1 nearly always came from Windows.
    return "cp1252" if name == "iso8859-1" else name


def _decode_whole(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(codec_named(encoding), "surrogateescape")
    except UnicodeError:
        raise Invalid(
            "encoding", f"The file is damaged, or is not in {encoding}. Save it as CSV UTF-8."
        ) from None


def _lines(text: str) -> list[str]:
    """Files that were joined have a byte-order mark in the middle, and old ones end in Ctrl-Z."""
    return [line.removeprefix("\ufeff") for line in _LINE.findall(text.rstrip("\x1a\x00"))]


def _with_western_lines(lines: list[str]) -> Text:
    """Excel's plain CSV is in a code page that the file does not name. Only one is guessed."""
    guesses = {
        index: line.encode("utf-8", "surrogateescape").decode("cp1252", "surrogateescape")
        for index, line in enumerate(lines)
        if is_undecoded(line)
    }
    if not guesses or any(map(_NOT_WESTERN.search, guesses.values())):
        return Text(lines)
    first, guess = next(iter(guesses.items()))
    word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", guess)[0]
    warning = (
        f"The file is not UTF-8, so it was read as Windows-1252: line {first + 1} has `{word}`. "
        "If that is wrong, give `encoding`, or save the file as CSV UTF-8."
    )
    return Text([guesses.get(index, line) for index, line in enumerate(lines)], [warning])
