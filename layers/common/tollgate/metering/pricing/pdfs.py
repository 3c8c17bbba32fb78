"""A PDF's pages, and the most text that any reader can get out of them.

Pages alone bound nothing: a page can draw a compressed stream many times over, in a font whose
every character stands for a paragraph. So this follows what each page draws.
"""

import logging
import re
from collections.abc import Iterator
from io import BytesIO
from typing import Any, NamedTuple

import pypdf
from pypdf.generic import ContentStream, IndirectObject, NameObject, StreamObject, TextStringObject

from tollgate.metering.pricing.texts import is_plain_text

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
_TWO_BYTE_CODES = ("/Identity-H", "/Identity-V")
_MAPPED_TO = re.compile(rb"<([0-9A-Fa-f\s]*)>")
# As a plain string, or with more than digits between the brackets.
_MAPPED_OTHERWISE = re.compile(rb"\(|<[0-9A-Fa-f\s]*+[^>]")
# The entries that hold text, or lead to it.
_SAID = (
    *("/Contents", "/RC", "/Subj", "/OverlayText", "/T", "/Name", "/Reason", "/Location"),  # Notes
    *("/TU", "/TM", "/V", "/DV", "/RV", "/Opt", "/DA", "/MK", "/CA", "/AC"),  # Fields
    *("/Names", "/FS", "/EF", "/F", "/UF", "/Desc"),  # Attached files
)
_PLAYED = ("/Sound", "/Movie", "/Screen", "/RichMedia", "/3D")


class Extent(NamedTuple):
    pages: int
    text_bytes: int


class _Unbounded(Exception):
    pass


class PdfReading:
    def __init__(self) -> None:
        self._bytes_left = _MOST_PARSED_BYTES
        # Of the file being read, by the identity of its objects.
        self._forms: dict[tuple[int, int, int], int] = {}
        self._fonts: dict[int, int] = {}

    def extent(self, raw: bytes) -> Extent | None:
        try:
            self._spend(2_000)
            with pypdf.apply_configuration(**_LIMITS):
                return self._extent(pypdf.PdfReader(BytesIO(raw), strict=True))
        except Exception:  # A broken file can make the parser raise anything.
            return None

    def _extent(self, reader: pypdf.PdfReader) -> Extent:
        """A file that is locked only against changes opens without a password. Others raise."""
        root: Any = reader.root_object
        form = _entry(root, "/AcroForm")
        if "/Collection" in root or "/XFA" in form:  # These replace the pages.
            raise _Unbounded
        pages = reader.pages
        if not 0 < len(pages) <= _MOST_PAGES or len(pages) != root["/Pages"]["/Count"]:
            raise _Unbounded
        self._forms, self._fonts = {}, {}
        widest = self._widest_in(_entry(form, "/DR"), _UTF8_BYTES)
        text = self._noted(_entry(form, "/Fields") or [], "/Kids", widest)
        text += self._noted(_entry(_entry(root, "/Names"), "/EmbeddedFiles"), "/Kids", 1)
        for page in pages:
            resources = _entry(page, "/Resources")
            if notes := [note.get_object() for note in _entry(page, "/Annots")]:
                if any(note["/Subtype"] in _PLAYED for note in notes):
                    raise _Unbounded
                text += self._noted(notes, "/Parent", self._widest_in(resources, widest))
            if (content := page.get_contents()) is not None:
                _require_one_reading(page["/Contents"])
                text += self._drawn(content, resources, _UTF8_BYTES, 0)
        return Extent(len(pages), text)

    def _noted(self, value: Any, link: str, widest: int) -> int:
        """The text of notes, fields or attached files, and of those that `link` leads to."""
        self._spend(10)
        value = value.get_object() if isinstance(value, IndirectObject) else value
        if isinstance(value, StreamObject):
            self._spend(len(data := value.get_data()) // 20)
            _require_one_reading(value)
            if not is_plain_text(data):
                raise _Unbounded
            return len(data) * widest
        if isinstance(value, list):
            return sum(self._noted(each, link, widest) for each in value)
        if not isinstance(value, dict):
            return len(value) if isinstance(value, NameObject) else _string_bytes(value, widest)
        names = value.keys() & {*_SAID, link}
        if "/ByteRange" in value:  # A signature, whose contents are a certificate.
            names.discard("/Contents")
        text = sum(self._noted(value[name], link, widest) for name in names)
        return text + sum(self._form(look, {}, widest, 1) for look in _looks(value))

    def _form(self, form: Any, resources: Any, widest: int, depth: int) -> int:
        """Read once, since a chart draws one marker thousands of times."""
        own = _entry(form, "/Resources") or resources
        key = (id(form), id(own) if own else 0, widest)
        if key not in self._forms:
            _require_one_reading(form)
            content = ContentStream(form, form.indirect_reference.pdf)
            self._forms[key] = self._drawn(content, own, widest, depth)
        return self._forms[key]

    def _drawn(self, content: ContentStream, resources: Any, widest: int, depth: int) -> int:
        """`widest` is the most bytes of text that one byte of a string can stand for."""
        self._spend((size := len(content.get_data())) + 200)
        if depth > _DEEPEST_FORM:
            raise _Unbounded
        widest = self._widest_in(resources, widest)
        fonts = _entry(resources, "/Font")
        # Readers differ on which font is in force, so any that was chosen so far may be.
        text, for_a_pair, has_font = 0, 0, False
        for operands, operator in content.operations:
            if operator == b"INLINE IMAGE":
                # Readers disagree on where one ends, so any byte may be read as text.
                _require_only_images(resources)
                return size * widest
            if operator == b"Do":
                form = _entry(resources, "/XObject")[operands[0]]
                if form["/Subtype"] != "/Image":
                    text += self._form(form, resources, widest, depth + 1)
            elif operator == b"Tf" and len(operands) == 2 and operands[0] in fonts:
                for_a_pair, has_font = max(for_a_pair, self._widest_pair(fonts[operands[0]])), True
            elif operator in (b"Tj", b"TJ") and has_font:
                text += _string_bytes(operands, widest, for_a_pair)
            elif operator == b"BDC" and isinstance(operands[1], NameObject):
                text += _string_bytes(_entry(resources, "/Properties")[operands[1]], widest)
            else:
                has_font = has_font and operator != b"Q"
                for_a_pair = 2 * widest if operator == b"Tf" else for_a_pair
                text += _string_bytes(operands, widest)
        return text

    def _widest_in(self, resources: Any, least: int) -> int:
        fonts = [font.get_object() for font in _entry(resources, "/Font").values()]
        states = (state.get_object() for state in _entry(resources, "/ExtGState").values())
        if any("/Font" in state for state in states):
            raise _Unbounded
        self._spend(len(fonts))
        return max([least, *map(self._widest_character, fonts)])

    def _widest_pair(self, font: Any) -> int:
        """For two bytes of a string, which in most embedded fonts are one character."""
        is_paired = font.get("/Subtype") == "/Type0" and font.get("/Encoding") in _TWO_BYTE_CODES
        return self._widest_character(font) * (1 if is_paired else 2)

    def _widest_character(self, font: Any) -> int:
        if id(font) not in self._fonts:
            self._fonts[id(font)] = self._read_font(font)
        return self._fonts[id(font)]

    def _read_font(self, font: Any) -> int:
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


def _looks(note: Any) -> Iterator[Any]:
    """How a note or a field is drawn, in each of its states."""
    for given in _entry(note, "/AP").values():
        look = given.get_object()
        states = [look] if isinstance(look, StreamObject) else look.values()
        yield from (state.get_object() for state in states)


def _require_only_images(resources: Any) -> None:
    kinds = {each.get_object()["/Subtype"] for each in _entry(resources, "/XObject").values()}
    if kinds - {"/Image"} or _entry(resources, "/Properties"):
        raise _Unbounded


def _require_one_reading(streams: Any) -> None:
    """In an encrypted file, readers disagree on whether such a stream is encrypted too."""
    for given in streams if isinstance(streams, list) else [streams]:
        stream = given.get_object()
        filters = _entry(stream, "/Filter")
        names = [each.get_object() for each in filters] if isinstance(filters, list) else [filters]
        if "/Crypt" in names or _entry(stream, "/Type") in ("/Metadata", "/XRef"):
            raise _Unbounded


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


def _string_bytes(operand: object, widest: int, for_a_pair: int = 0) -> int:
    """With one more for each string: a reader may put a space or a line break after it."""
    if isinstance(operand, TextStringObject):
        operand = operand.original_bytes
    if isinstance(operand, bytes):
        pairs, odd = divmod(len(operand), 2)
        return 1 + (pairs * for_a_pair if for_a_pair and not odd else len(operand) * widest)
    members = [operand[name] for name in operand] if isinstance(operand, dict) else operand
    if not isinstance(members, list):
        return 0
    return sum(_string_bytes(each, widest, for_a_pair) for each in members)
