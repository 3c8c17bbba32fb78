"""Cutting a document into overlapping passages, at the most natural break that is near."""

import re
from typing import NamedTuple

# About 250 tokens of English, which every embedding model takes whole.
PASSAGE_CHARACTERS = 1000
_OVERLAP = 150
# Best first: before a heading, then after a paragraph, a sentence, a line, a word.
_BREAKS = tuple(
    map(re.compile, (r"\n(?=#{1,6} )", r"\n\r?\n", r"[.!?]\s|[\u3002\uff01\uff1f]", r"\n", r"\s"))
)


class Span(NamedTuple):
    start: int
    text: str


def split(contents: str) -> list[Span]:
    """Exact slices that together cover the contents."""
    spans, start = [], 0
    while len(contents) - start > PASSAGE_CHARACTERS:
        middle, limit = start + PASSAGE_CHARACTERS // 2, start + PASSAGE_CHARACTERS
        end = max(_best_breaks(contents, middle, limit), default=limit)
        spans.append(Span(start, contents[start:end]))
        start = min(_best_breaks(contents, end - _OVERLAP, end), default=end - _OVERLAP)
    return [*spans, Span(start, contents[start:])]


def join(spans: list[Span]) -> str:
    """The contents that `split` was given."""
    ends = [span.start for span in spans[1:]]
    parts = [span.text[: end - span.start] for span, end in zip(spans, ends, strict=False)]
    return "".join(parts) + spans[-1].text


def _best_breaks(contents: str, low: int, high: int) -> list[int]:
    for pattern in _BREAKS:
        if found := [match.end() for match in pattern.finditer(contents, low, high)]:
            return found
    return []
