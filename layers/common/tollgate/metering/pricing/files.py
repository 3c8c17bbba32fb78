"""The most tokens that an attachment can come to, by its own pixels, seconds or pages.

A file's word for its own size is never taken where a decoder would not take it. Whatever cannot
be measured so gives None, and keeps the bound for an unseen file.
"""

import base64
import math
import struct
from codecs import BOM_UTF8
from io import BytesIO

import imagesize  # type: ignore[import-untyped]

from tollgate.catalog.models import Model
from tollgate.metering.pricing import sounds
from tollgate.metering.pricing.pdfs import PdfReading
from tollgate.metering.pricing.prompts import Attachment
from tollgate.metering.pricing.texts import is_plain_text

# Gemini makes 32 tokens of a second of sound, and OpenAI 10.
_TOKENS_PER_SECOND = 50
# Some models scale every picture up to a fixed number of tiles: Llama 3.2 to 6,404 tokens.
_LEAST_IMAGE_TOKENS = 6_500
# A page is drawn at no more than this, whatever size it states.
_PAGE_PIXELS = 2048
_SMALL_PATCH, _CLAUDE_PATCH, _TILE = 16, 27, 512
_MINI_BASE, _MINI_TILE, _MINI_MOST_TILES = 2_833, 5_667, 8
# No picture, sound or document with any content is shorter, so such bytes are text at most.
_SHORTEST_FILE = 24
# What a provider writes around an attachment.
_FRAME_TOKENS = 64
# A provider may lay a text file out as a table, and describe its columns.
_LAID_OUT_TIMES, _DESCRIPTION_TOKENS = 2, 1_024


class Measurer:
    """For the attachments of one call, which share one allowance of work."""

    def __init__(self, model: Model) -> None:
        self._names = [config.provider_model_id for config in model.provider_configs]
        self._most_for_an_image = model.max_image_tokens
        self._pdfs = PdfReading()

    def tokens(self, attachment: Attachment) -> int | None:
        try:
            raw = base64.b64decode("".join(attachment.data.split()), validate=True)
        except ValueError:
            return None
        found = self._tokens_in(raw) if raw else None
        if found is None and raw and attachment.kind == "file" and is_plain_text(raw):
            found = len(raw) * _LAID_OUT_TIMES + _DESCRIPTION_TOKENS
        return None if found is None else found + _FRAME_TOKENS

    def _tokens_in(self, raw: bytes) -> int | None:
        if len(raw) < _SHORTEST_FILE:
            return len(raw)
        # Scripts that serve a PDF often print a byte-order mark or a blank line first.
        if (document := raw.removeprefix(BOM_UTF8).lstrip()).startswith(b"%PDF-"):
            extent = self._pdfs.extent(document)
            page = self._most_for_an_image or self._image_tokens(_PAGE_PIXELS, _PAGE_PIXELS)
            return extent and extent.pages * (page + _FRAME_TOKENS) + extent.text_bytes
        if size := _pixels(raw):
            return self._image_tokens(*size)
        seconds = sounds.longest_seconds(raw)
        return None if seconds is None else math.ceil(seconds * _TOKENS_PER_SECOND)

    def _image_tokens(self, width: int, height: int) -> int:
        def patches(side: int) -> int:
            return math.ceil(width / side) * math.ceil(height / side)

        def on(name: str) -> int:
            if "claude" in name:
                return patches(_CLAUDE_PATCH)
            if "gpt-4o-mini" in name:
                return _MINI_BASE + _MINI_TILE * min(_MINI_MOST_TILES, patches(_TILE))
            return max(_LEAST_IMAGE_TOKENS, patches(_SMALL_PATCH) + height // _SMALL_PATCH)

        return max(map(on, self._names))


def _pixels(raw: bytes) -> tuple[int, int] | None:
    """Not of a GIF, whose frames can be larger than it says."""
    is_webp = raw.startswith(b"RIFF") and raw[8:12] == b"WEBP"
    is_png = raw.startswith(b"\x89PNG\r\n\x1a\n") and raw.count(b"IHDR") == 1
    if not (is_webp or is_png or raw.startswith(b"\xff\xd8\xff")):
        return None
    try:
        width, height = imagesize.get(BytesIO(raw))
    except (ValueError, struct.error):
        return None
    return (int(width), int(height)) if width > 0 and height > 0 else None
