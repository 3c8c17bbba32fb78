"""The items by which records are found from the start of a text.

<partition of a listing>#search   <folded text> U+0001 <id>
"""

import unicodedata
from collections.abc import Iterable

# At four bytes each, and with the id, this fits the 1,024 bytes of a sort key.
_LONGEST = 200
_BEFORE_ID = "\x01"


def folded(text: str) -> str:
    """Without what people do not bother to type: capitals, accents and double spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
    return " ".join(plain.split())[:_LONGEST]


def search_partition(listing_partition: str) -> str:
    return f"{listing_partition}#search"


def sort_keys(record_id: str, texts: Iterable[str]) -> set[str]:
    return {f"{folded(text)}{_BEFORE_ID}{record_id}" for text in texts}


def id_in(sort_key: str) -> str:
    return sort_key.rpartition(_BEFORE_ID)[2]
