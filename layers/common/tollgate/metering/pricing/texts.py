"""Telling a file that is read as it is written from one that a reader unpacks or runs."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Formats that can be all letters and still stand for far more than their length.
_UNFOLDS = re.compile(
    r"%pdf-|%!ps|<!entity|<svg|\{\\rtf|content-transfer-encoding:|-repeated\s*=", re.IGNORECASE
)


def is_plain_text(raw: bytes) -> bool:
    """In UTF-16 with its mark, or in any encoding that keeps ASCII as it is."""
    is_wide = raw.startswith((BOM_UTF16_LE, BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_wide else "latin-1", "replace")
    return not (_CONTROL_CHARACTER.search(text) or _UNFOLDS.search(text))
