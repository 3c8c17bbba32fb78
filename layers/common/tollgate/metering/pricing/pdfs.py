"""A PDF's pages, and the most text that any reader can get out of them.

Pages alone bound nothing: a page can draw a compressed stream many times over, in a font whose
every character stands for a paragraph. So this follows what each page draws.
"""

import logging
import re
from io import BytesIO
from typing import Any, NamedTuple

import pypdf
from pypdf.generic import ContentStream, TextStringObject

# Its warnings quote the file.
logging.getLogger("pypdf").setLevel(logging.CRITICAL + 1)

# The allowance of one call: about a second of parsing.
_MOST_PARSED_BYTES = 1_000_000
_MOST_PAGES, _DEEPEST_FORM = 500, 8
_LIMITS: dict[str, Any] = {
    **{
        f"{name}_maximum_output_length": 4_000_000
        for name in ("zlib", "lzw", "run_length", "brotli")
    },
    "array_based_stream_maximum_output_length": 4_000_000,
    "stream_decoding_work_maximum_length": 16_000_000,
    "page_tree_maximum_entries": 4 * _MOST_PAGES,
}
_UTF8_BYTES = 3
_MAPPED_TO = re.compile(rb"<([0-9A-Fa-f\s]*)>")
# As a plain string, or with more than digits between the brackets.
_MAPPED_OTHERWISE = re.compile(rb"\(|<[0-9A-Fa-f\s]*+[^>]")
# Any of these holds text outside the pages' own streams.
_OTHER_TEXT = ("/AcroForm", "/Collection")


class Extent(NamedTuple):
    pages: int
    text_bytes: int


class _Unbounded(Exception):
    pass


class PdfReading:
    def __init__(self) -> None:
        self._bytes_left = _MOST_PARSED_BYTES

    def extent(self, raw: bytes) -> Extent | None:
        try:
            self._spend(2_000)
            with pypdf.apply_configuration(**_LIMITS):
                return self._extent(pypdf.PdfReader(BytesIO(raw), strict=True))
        except Exception:  # A broken file can make the parser raise anything.
            return None

    def _extent(self, reader: pypdf.PdfReader) -> Extent:
        root: Any = reader.root_object
        has_files = "/EmbeddedFiles" in _entry(root, "/Names")
        if reader.is_encrypted or has_files or any(name in root for name in _OTHER_TEXT):
            raise _Unbounded
        pages = reader.pages
        if not 0 < len(pages) <= _MOST_PAGES or len(pages) != root["/Pages"]["/Count"]:
            raise _Unbounded
        text = 0
        for page in pages:
            if any(note.get_object()["/Subtype"] != "/Link" for note in _entry(page, "/Annots")):
                raise _Unbounded
            if (content := page.get_contents()) is not None:
                text += self._drawn(content, _entry(page, "/Resources"), _UTF8_BYTES, 0)
        return Extent(len(pages), text)

    def _drawn(self, content: ContentStream, resources: Any, widest: int, depth: int) -> int:
        """`widest` is the most bytes of text that one byte of a string can stand for."""
        self._spend(len(content.get_data()) + 200)
        if depth > _DEEPEST_FORM:
            raise _Unbounded
        fonts = [font.get_object() for font in _entry(resources, "/Font").values()]
        states = (state.get_object() for state in _entry(resources, "/ExtGState").values())
        if any("/Font" in state for state in states):
            raise _Unbounded
        widest = max([widest, *map(self._widest_character, fonts)])
        text = 0
        for operands, operator in content.operations:
            if operator == b"INLINE IMAGE":  # Readers disagree on where one ends.
                raise _Unbounded
            if operator == b"Do":
                form = _entry(resources, "/XObject")[operands[0]]
                if form["/Subtype"] != "/Image":
                    own = _entry(form, "/Resources") or resources
                    text += self._drawn(ContentStream(form, content.pdf), own, widest, depth + 1)
            elif operator == b"BDC" and isinstance(operands[1], pypdf.generic.NameObject):
                text += _string_bytes(_entry(resources, "/Properties")[operands[1]], widest)
            else:
                text += _string_bytes(operands, widest)
        return text

    def _widest_character(self, font: Any) -> int:
        if (
            font.get("/Subtype") == "/Type3"
            and "/Resources" in font
            and font["/Resources"].get("/Font")
        ):
            raise _Unbounded  # Its characters can draw text of their own.
        widths = [_UTF8_BYTES]
        if "/ToUnicode" in font:
            table = font["/ToUnicode"].get_data()
            self._spend(len(table) // 20)
            if _MAPPED_OTHERWISE.search(table.partition(b"endcodespacerange")[2]):
                raise _Unbounded
            widths += map(_mapped_bytes, _MAPPED_TO.findall(table))
        encoding = _entry(font, "/Encoding")
        names = _entry(encoding, "/Differences") if isinstance(encoding, dict) else ()
        self._spend(20 + len(names))
        return max(widths + [_spelt_bytes(name) for name in names if isinstance(name, str)])

    def _spend(self, parsed_bytes: int) -> None:
        self._bytes_left -= parsed_bytes
        if self._bytes_left < 0:
            raise _Unbounded


def _entry(holder: Any, name: str) -> Any:
    return holder[name] if name in holder else {}  # noqa: SIM401 (only indexing follows references)


def _mapped_bytes(digits: bytes) -> int:
    """In a range of codes the last character counts upwards, so it may be any."""
    packed = b"".join(digits.split()).decode()
    text = bytes.fromhex(packed + "0" * (len(packed) % 2)).decode("utf-16-be", "replace")
    return len(text[:-1].encode()) + _UTF8_BYTES + (text[-1:] > "\uffff")


def _spelt_bytes(name: str) -> int:
    """A glyph's name can spell several characters: `f_f_i`, or `uni00660069`."""
    parts = name.removeprefix("/").split("_")
    characters = (max(1, len(part) // 4) if part.startswith("uni") else 1 for part in parts)
    return sum(
        1 if len(part) == 1 else _UTF8_BYTES * n for part, n in zip(parts, characters, strict=True)
    )


def _string_bytes(operand: object, widest: int) -> int:
    """With one more for each string: a reader may put a space or a line break after it."""
    if isinstance(operand, TextStringObject):
        return len(operand.original_bytes) * widest + 1
    if isinstance(operand, bytes):
        return len(operand) * widest + 1
    members = [operand[name] for name in operand] if isinstance(operand, dict) else operand
    return sum(_string_bytes(each, widest) for each in members) if isinstance(members, list) else 0
